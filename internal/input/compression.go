package input

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
)

// The limits of compressed files.
const (
	// maxLayers allows a compressed file inside another, such as a .gz in a .zip.
	maxLayers = 2
	// maxWindow bounds the dictionary of xz and the window of zstd, which are held in memory.
	// It is enough for xz -9 and zstd --ultra -22.
	maxWindow = 128 << 20
	// maxZipInMemory bounds a zip that is not a file on disk. A zip's directory is at its end.
	maxZipInMemory = 256 << 20
	// maxZipDirectory bounds the list of a zip's entries.
	maxZipDirectory = 4 << 20
)

// A refusal is an error that already names the way out, unlike the errors of the decompressors.
type refusal string

func (r refusal) Error() string { return string(r) }

var errWindow = refusal(fmt.Sprintf(
	"unpacking this file needs more than the limit of %d MiB of memory: unpack it first", maxWindow>>20))

// decompress returns the content of a file that may be compressed, and refuses the binary formats
// that it knows. The content decides, not the name. The caller bounds the size of the result.
func decompress(raw io.Reader) (*bufio.Reader, error) {
	if src, ok := raw.(Source); ok {
		raw = src.Reader
	}
	outer := "" // the compression that raw came out of
	for layers := 0; ; layers++ {
		r := bufio.NewReader(raw)
		head, err := r.Peek(512)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, explainDamage(outer, err)
		}
		kind := compressionOf(string(head))
		if kind == "" {
			return r, refuseBinaryFormat(string(head))
		}
		if layers == maxLayers {
			return nil, fmt.Errorf("the file is compressed more than %d times over: unpack it first", maxLayers)
		}
		if file, ok := raw.(seekableFile); ok && kind == "zip" {
			raw, err = openZip(file)
		} else {
			raw, err = openLayer(kind, &boundedReader{r, MaxBytes, errLayerSize})
		}
		if err != nil {
			return nil, explainDamage(kind, err)
		}
		outer = kind
	}
}

func explainDamage(kind string, err error) error {
	var refused refusal
	switch {
	case kind == "", errors.As(err, &refused):
		return err
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return errWindow
	case errors.Is(err, zip.ErrFormat):
		return errors.New("this zip archive or spreadsheet is damaged or cut off: fetch it again, or save the sheet as CSV")
	}
	return fmt.Errorf("the %s data is damaged or cut off (%w): fetch the file again", kind, err)
}

// compressionOf names the compression of a file that starts with head, or returns "".
func compressionOf(head string) string {
	switch {
	case strings.HasPrefix(head, "\x1f\x8b"):
		return "gzip"
	// After the level comes the mark of a block, or of the end. "BZh" alone could be text.
	case strings.HasPrefix(head, "BZh") && (hasMagic(head, 4, "1AY&SY") || hasMagic(head, 4, "\x17rE8P\x90")):
		return "bzip2"
	case strings.HasPrefix(head, "\xfd7zXZ\x00"):
		return "xz"
	// pzstd starts with a skippable frame.
	case strings.HasPrefix(head, "\x28\xb5\x2f\xfd"), hasMagic(head, 1, "\x2a\x4d\x18") && head[0]>>4 == 5:
		return "zstd"
	case strings.HasPrefix(head, "PK\x03\x04"), strings.HasPrefix(head, "PK\x05\x06"):
		return "zip"
	}
	return ""
}

func openLayer(kind string, r io.Reader) (io.Reader, error) {
	switch kind {
	case "gzip":
		return gzip.NewReader(r)
	case "bzip2":
		return bzip2.NewReader(r), nil
	case "xz":
		return xz.ReaderConfig{DictCap: lzma.MinDictCap}.NewReader(&xzChecker{r: bufio.NewReader(r)})
	case "zstd":
		// With a concurrency of 1 the decoder starts no goroutine, so it need not be closed.
		return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	}
	archive, err := io.ReadAll(&boundedReader{r, maxZipInMemory, errZipInMemory})
	if err != nil {
		return nil, err
	}
	return openZip(bytes.NewReader(archive))
}

var (
	errLayerSize   = refusal(fmt.Sprintf("the content is larger than the limit of %d GiB: cut it down", MaxBytes>>30))
	errZipInMemory = refusal(fmt.Sprintf("the inner zip is larger than the limit of %d MiB: unpack it first", maxZipInMemory>>20))
)

// A boundedReader fails with tooLarge once more than left bytes have been read.
type boundedReader struct {
	r        io.Reader
	left     int64
	tooLarge error
}

func (b *boundedReader) Read(p []byte) (int, error) {
	n, err := b.r.Read(p)
	b.left -= int64(n)
	if b.left < 0 {
		return 0, b.tooLarge
	}
	return n, err
}

type seekableFile interface {
	io.ReaderAt
	io.Seeker
}

// A boundedReaderAt refuses a zip whose directory takes more than left bytes to read.
type boundedReaderAt struct {
	r    io.ReaderAt
	left int64
}

func (b *boundedReaderAt) ReadAt(p []byte, offset int64) (int, error) {
	b.left -= int64(len(p))
	if b.left < 0 {
		return 0, refusal("the zip holds too many files: unpack it, and name the one to read")
	}
	return b.r.ReadAt(p, offset)
}

// openZip returns the content of the only file in a zip.
func openZip(file seekableFile) (io.Reader, error) {
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	bounded := &boundedReaderAt{file, maxZipDirectory}
	archive, err := zip.NewReader(bounded, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no name is used as a path
		return nil, err
	}
	bounded.left = 2 * MaxBytes // the directory is read, and the content has limits of its own
	var only *zip.File
	var names []string
	for _, f := range archive.File {
		if name := strings.ReplaceAll(f.Name, `\`, "/"); !isFolderOrMetadata(name) {
			only, names = f, append(names, name)
		}
	}
	if err := refuseZippedFormat(names); err != nil {
		return nil, err
	}
	const encryptedFlag = 1
	switch {
	case len(names) == 0:
		return nil, refusal("the zip holds no file: fetch it again")
	case len(names) > 1:
		return nil, refusal(fmt.Sprintf("the zip holds %d files, among them %q and %q: unpack it, and name the one to read", len(names), names[0], names[1]))
	case only.Flags&encryptedFlag != 0:
		return nil, refusal("the zip is encrypted: unpack it with its password first")
	case only.Method != zip.Store && only.Method != zip.Deflate:
		return nil, refusal(fmt.Sprintf("the zip uses compression method %d, not Deflate: unpack it first", only.Method))
	case only.UncompressedSize64 > MaxBytes:
		return nil, errLayerSize
	}
	return only.Open() // which holds nothing that must be closed
}

// isFolderOrMetadata reports whether a zip's entry is a folder, or something that macOS adds.
func isFolderOrMetadata(name string) bool {
	base := path.Base(name)
	return strings.HasSuffix(name, "/") || strings.HasPrefix(name, "__MACOSX/") || base == ".DS_Store" || strings.HasPrefix(base, "._")
}
