// Package examples holds the example scenarios, rule files and data that "popemu example" prints.
package examples

import "embed"

// Files has them all, in one folder.
//
//go:embed *.yaml *.rules *.star *.py *.csv
var Files embed.FS
