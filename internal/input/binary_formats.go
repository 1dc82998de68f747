package input

import (
	"slices"
	"strings"
)

const (
	unpackArchive = ": unpack it, and name the file to read"
	saveSheet     = ": save the sheet as CSV"
	exportTable   = ": export the table as CSV"
	saveArray     = ": save the array as text, with numpy.savetxt"
)

// binaryFormats are recognised only to be refused by name. No magic here could start a text table.
var binaryFormats = []struct {
	offset int
	magics []string
	what   string
}{
	{257, []string{"ustar\x00", "ustar  \x00"}, "a tar archive" + unpackArchive},
	{0, []string{"7z\xbc\xaf\x27\x1c"}, "a 7z archive" + unpackArchive},
	{0, []string{"Rar!\x1a\x07"}, "a RAR archive" + unpackArchive},
	{0, []string{"PK\x07\x08"}, "a part of a split zip archive" + unpackArchive},
	{0, []string{"\x04\x22\x4d\x18", "\x02\x21\x4c\x18"}, "compressed with lz4: unpack it with lz4 -d"},
	{0, []string{"LZIP\x01"}, "compressed with lzip: unpack it with lzip -d"},
	{0, []string{"\x89LZO\x00"}, "compressed with lzop: unpack it with lzop -d"},
	{0, []string{"\x5d\x00\x00\x80\x00", "\x5d\x00\x00\x00\x01", "\x5d\x00\x00\x00\x02", "\x5d\x00\x00\x00\x04"}, "compressed with lzma: unpack it with xz -d"},
	{0, []string{"\x1f\x9d"}, "compressed with compress (.Z): unpack it with gzip -d"},
	{0, []string{"\xff\x06\x00\x00sNaPpY"}, "compressed with Snappy: unpack it first"},
	{0, []string{"\xd0\xcf\x11\xe0"}, "an Excel spreadsheet (.xls) or another Office document" + saveSheet},
	{0, []string{"PAR1\x15"}, "a Parquet file" + exportTable},
	{0, []string{"ARROW1\x00", "FEA1\x00"}, "an Arrow or Feather file" + exportTable},
	{0, []string{"Obj\x01"}, "an Avro file" + exportTable},
	{0, []string{"\x89HDF\r\n\x1a\n"}, "an HDF5 file" + exportTable},
	{0, []string{"CDF\x01", "CDF\x02", "CDF\x05"}, "a NetCDF file" + exportTable},
	{0, []string{"SQLite format 3\x00"}, "an SQLite database: export the table with sqlite3 -csv -header"},
	{0, []string{"X\n\x00\x00\x00"}, "an RDS file: load it in R, and save the table with write.csv"},
	{0, []string{"RDX2\nX\n", "RDX3\nX\n"}, "an RData file: load it in R, and save the table with write.csv"},
	{0, []string{"\x93NUMPY"}, "a NumPy array (.npy)" + saveArray},
	{0, []string{"\x80\x02", "\x80\x03", "\x80\x04\x95", "\x80\x05\x95"}, "a Python pickle: load it in Python, and save the data as CSV"},
	{0, []string{"MATLAB 5.0 MAT-file", "MATLAB 7.3 MAT-file"}, "a MATLAB file: load it, and save the data with writematrix"},
	{0, []string{"<stata_dta>"}, "a Stata file" + exportTable},
	{0, []string{"$FL2@(#)", "$FL3@(#)"}, "an SPSS file" + exportTable},
	{0, []string{"%PDF-1.", "%PDF-2."}, "a PDF document: copy its table into a CSV file"},
	{0, []string{`{\rtf1`}, "an RTF document: save it as plain text"},
	{0, []string{"\x89PNG\r\n", "\xff\xd8\xff"}, "an image: name the file that has the data"},
}

func hasMagic(head string, offset int, magic string) bool {
	return len(head) >= offset && strings.HasPrefix(head[offset:], magic)
}

// refuseBinaryFormat returns an error if head is the start of one of the binaryFormats.
func refuseBinaryFormat(head string) error {
	for _, f := range binaryFormats {
		if slices.ContainsFunc(f.magics, func(magic string) bool { return hasMagic(head, f.offset, magic) }) {
			return refusal("this is " + f.what)
		}
	}
	return nil
}

// refuseZippedFormat returns an error if the names in a zip show it to be a format of its own.
func refuseZippedFormat(names []string) error {
	switch {
	case slices.Contains(names, "xl/workbook.xml"), slices.Contains(names, "xl/workbook.bin"):
		return refusal("this is an Excel spreadsheet (.xlsx)" + saveSheet)
	case slices.Contains(names, "mimetype") && slices.Contains(names, "content.xml"):
		return refusal("this is an OpenDocument file, such as a spreadsheet (.ods)" + saveSheet)
	case slices.Contains(names, "Index/Document.iwa"):
		return refusal("this is an Apple iWork file, such as a Numbers spreadsheet" + saveSheet)
	case slices.Contains(names, "word/document.xml"):
		return refusal("this is a Word document: save it as plain text")
	case slices.Contains(names, "Project_xml"):
		return refusal("this is a Gephi project: export the graph as GEXF")
	case len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool { return !strings.HasSuffix(name, ".npy") }):
		return refusal("this is a NumPy archive (.npz)" + saveArray)
	}
	return nil
}
