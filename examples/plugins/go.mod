module example.com/plugins

go 1.26.0

require github.com/popemu/popemu v0.0.0

replace github.com/popemu/popemu => ../..
