package input

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/ulikunitz/xz"
)

// The line "1 2", as bzip2 -1, xz and zstd write it, and with an xz dictionary of 192 MiB.
const (
	bzip2Sample       = "\x42\x5a\x68\x31\x31\x41\x59\x26\x53\x59\x7d\xf4\xa6\x6d\x00\x00\x01\x58\x00\x00\x10\x40\x00\x30\x00\x20\x00\x21\x9a\x68\x33\x4d\x17\x3c\x5d\xc9\x14\xe1\x42\x41\xf7\xd2\x99\xb4"
	xzSample          = "\xfd\x37\x7a\x58\x5a\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01\x0c\x00\x00\x00\x8f\x98\x41\x9c\x01\x00\x03\x31\x20\x32\x0a\x00\xdc\xe0\x82\x0b\xf8\xe7\xe6\xcf\x00\x01\x1c\x04\x6f\x2c\x9c\xc1\x1f\xb6\xf3\x7d\x01\x00\x00\x00\x00\x04\x59\x5a"
	zstdSample        = "\x28\xb5\x2f\xfd\x04\x58\x21\x00\x00\x31\x20\x32\x0a\xd4\xdd\xb5\x12"
	xzLargeDictionary = "\xfd\x37\x7a\x58\x5a\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01\x1f\x00\x00\x00\xfe\x60\xed\xde\x01\x00\x03\x31\x20\x32\x0a\x00\xdc\xe0\x82\x0b\xf8\xe7\xe6\xcf\x00\x01\x1c\x04\x6f\x2c\x9c\xc1\x1f\xb6\xf3\x7d\x01\x00\x00\x00\x00\x04\x59\x5a"
)

func gzipOf(content string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, content)
	_ = w.Close()
	return b.String()
}

// zipOf gives every file the same content.
func zipOf(content string, names ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, name := range names {
		f, _ := w.CreateHeader(&zip.FileHeader{Name: name})
		_, _ = io.WriteString(f, content)
	}
	_ = w.Close()
	return b.String()
}

func decompressAll(file string) (string, error) {
	r, err := decompress(strings.NewReader(file))
	if err != nil {
		return "", err
	}
	content, err := io.ReadAll(io.LimitReader(r, 1<<20))
	return string(content), err
}

var compressedSamples = []string{
	bzip2Sample, xzSample, zstdSample, gzipOf("1 2\n"), zipOf("1 2\n", "a.txt"),
	xzSample + "\x00\x00\x00\x00", "\x50\x2a\x4d\x18\x00\x00\x00\x00" + zstdSample,
	zipOf("1 2\n", "d/", "d/a.txt", "__MACOSX/d/x", "d/._a.txt", "d/.DS_Store"),
	zipOf(xzSample, "a.xz"), gzipOf(zipOf("1 2\n", "a.txt")),
}

func TestCompressedFilesAreRead(t *testing.T) {
	for i, file := range compressedSamples {
		content, err := decompressAll(file)
		require.NoError(t, err, i)
		assert.Equal(t, "1 2\n", content, i)
	}
}

func TestTextThatStartsLikeABinaryFormatIsRead(t *testing.T) {
	for _, text := range []string{"", "BZh1 BZh2\n", "PAR1,PAR2\n", "PK PL\n", "X\n1\n", "RDX2\n"} {
		content, err := decompressAll(text)
		require.NoError(t, err)
		assert.Equal(t, text, content)
	}
}

func TestXZOfManyBlocksAndStreams(t *testing.T) {
	noise := make([]byte, 70_000) // which is stored uncompressed
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	want := strings.Repeat("1 2\n", 40_000) + string(noise)
	var b bytes.Buffer
	for _, checksum := range []byte{xz.CRC32, xz.SHA256} {
		w, err := xz.WriterConfig{BlockSize: 80_000, DictCap: 1 << 16, CheckSum: checksum}.NewWriter(&b)
		require.NoError(t, err)
		_, err = io.WriteString(w, want)
		require.NoError(t, err)
		require.NoError(t, w.Close())
	}
	content, err := decompressAll(b.String())
	require.NoError(t, err)
	assert.Equal(t, want+want, content)
}

func TestXZCutBetweenBlocksOrStreamsIsRefused(t *testing.T) {
	var b bytes.Buffer
	w, err := xz.WriterConfig{BlockSize: 6, DictCap: 1 << 12}.NewWriter(&b)
	require.NoError(t, err)
	_, err = io.WriteString(w, "1 2\n3 4\n5 6\n7 8\n")
	require.NoError(t, err)
	require.NoError(t, w.Close())
	for end := 1; end < b.Len(); end++ {
		_, err := decompressAll(xzSample + b.String()[:end])
		require.Error(t, err, end)
	}
}

func TestACompressedFileCutAnywhereIsRefused(t *testing.T) {
	for i, file := range compressedSamples[:5] {
		for end := 10; end < len(file); end++ {
			_, err := decompressAll(file[:end])
			require.Error(t, err, "sample %d, cut at %d", i, end)
		}
	}
}

func TestARefusedFileIsNamed(t *testing.T) {
	var longNames []string
	for i := range 80 {
		longNames = append(longNames, fmt.Sprintf("%60000d", i))
	}
	encrypted := []byte(zipOf("x", "a"))
	encrypted[bytes.Index(encrypted, []byte("PK\x01\x02"))+8] |= 1
	for _, c := range [][2]string{
		{"more than 2 times", gzipOf(gzipOf(xzSample))},
		{"128 MiB", xzLargeDictionary},
		{"128 MiB", xzSample + xzLargeDictionary},
		{"128 MiB", "\x28\xb5\x2f\xfd\x00\x90\x01\x00\x00"},
		{`2 files, among them "a" and "b"`, zipOf("", "a", "b")},
		{"too many files", zipOf("", longNames...)},
		{"no file", zipOf("", "d/")},
		{"encrypted", string(encrypted)},
		{".xlsx", zipOf("", "[Content_Types].xml", "xl/workbook.xml")},
		{".ods", zipOf("", "mimetype", "content.xml")},
		{".npz", zipOf("", "arr_0.npy")},
		{"tar archive", gzipOf(strings.Repeat("\x00", 257) + "ustar\x0000")},
		{"RDS", gzipOf("X\n\x00\x00\x00\x03")},
		{"Parquet", "PAR1\x15\x04"},
		{"PDF", "%PDF-1.7\n"},
	} {
		_, err := decompressAll(c[1])
		require.ErrorContains(t, err, c[0])
	}
}

func TestABoundedReaderStopsPastItsLimit(t *testing.T) {
	_, err := io.ReadAll(&boundedReader{strings.NewReader("abc"), 3, errLayerSize})
	require.NoError(t, err)
	_, err = io.ReadAll(&boundedReader{strings.NewReader("abcd"), 3, errLayerSize})
	require.ErrorIs(t, err, errLayerSize)
}

func FuzzDecompress(f *testing.F) {
	for _, file := range compressedSamples {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file string) {
		content, err := decompressAll(file)
		if err == nil {
			require.Empty(t, compressionOf(content), "a layer is left")
		}
	})
}
