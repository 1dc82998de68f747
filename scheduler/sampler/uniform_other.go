//go:build !amd64

package sampler

var vectorFills []vectorFill
