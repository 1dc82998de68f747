version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - gocritic
    - intrange
    - makezero
    - misspell
    - nilerr
    - nolintlint
    - revive
    - testifylint
    - thelper
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
  settings:
    errcheck:
      exclude-functions:
        # Nothing can be said of a failure to print, except by printing.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    misspell:
      locale: UK
      # These are Go's own spellings.
      ignore-rules: [color, gray, canceled, randomizer, normalize, initialize, unauthorized, authorization, center]
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # What was written is closed and checked in line. A deferred Close or removal only tidies up.
      - linters: [errcheck]
        source: '^\s*defer .*\.(Close|Remove|RemoveAll)\('
      # A function literal that takes t is the body of a test, whose failures should name its own lines.
      - linters: [thelper]
        source: 'func\(t \*testing\.T\b'
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/popemu/popemu]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
