package chart

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"io"

	"github.com/klauspost/compress/zlib"
	"gonum.org/v1/plot/vg/vgimg"
)

// A pngCanvas writes its picture with no row filters. Package image/png tries five on every row,
// which suits photographs. On a chart's flat colours that takes longer than drawing the chart.
type pngCanvas struct{ *vgimg.Canvas }

// WriteTo implements io.WriterTo.
func (c pngCanvas) WriteTo(w io.Writer) (int64, error) {
	img := c.Image().(*image.RGBA)
	pixels, err := compressRows(img)
	if err != nil {
		return 0, err
	}
	const bitsPerSample, colourTypeRGB = 8, 2
	header := binary.BigEndian.AppendUint32(nil, uint32(img.Rect.Dx()))
	header = binary.BigEndian.AppendUint32(header, uint32(img.Rect.Dy()))
	header = append(header, bitsPerSample, colourTypeRGB, 0, 0, 0) // the standard's methods, and no interlacing

	file := []byte("\x89PNG\r\n\x1a\n")
	file = appendChunk(file, "IHDR", header)
	file = appendChunk(file, "IDAT", pixels)
	file = appendChunk(file, "IEND", nil)
	n, err := w.Write(file)
	return int64(n), err
}

// compressRows returns the image data of a PNG file for an opaque picture.
func compressRows(img *image.RGBA) ([]byte, error) {
	var compressed bytes.Buffer
	z := zlib.NewWriter(&compressed)
	row := make([]byte, 1+3*img.Rect.Dx()) // its first byte, 0, means no filter
	for y := range img.Rect.Dy() {
		from, to := img.Pix[y*img.Stride:], row[1:]
		for len(to) >= 3 && len(from) >= 4 {
			to[0], to[1], to[2] = from[0], from[1], from[2]
			from, to = from[4:], to[3:]
		}
		if _, err := z.Write(row); err != nil {
			return nil, err
		}
	}
	err := z.Close()
	return compressed.Bytes(), err
}

func appendChunk(file []byte, name string, data []byte) []byte {
	file = binary.BigEndian.AppendUint32(file, uint32(len(data)))
	start := len(file)
	file = append(append(file, name...), data...)
	return binary.BigEndian.AppendUint32(file, crc32.ChecksumIEEE(file[start:]))
}
