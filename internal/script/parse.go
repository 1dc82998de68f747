package script

import (
	"errors"
	"regexp"
	"strings"

	"go.starlark.net/syntax"
)

// token matches a comment, a string or a word. Starlark does not export its scanner.
var token = regexp.MustCompile(`(?s)#[^\n]*|"""(?:\\.|[^\\])*?"""|'''(?:\\.|[^\\])*?'''|"(?:\\.|[^\\"\n])*"|'(?:\\.|[^\\'\n])*'|[\pL\pN_]+`)

// maxTreeDepth bounds a chain such as 1 + 1 + 1, for which the parser has no limit, and the compiler needs stack.
const maxTreeDepth = 20_000

// parse reads a script. Starlark reserves the word load, which is a natural name for a field, so it
// goes through the parser under a name that the text does not have.
func parse(name, text string) (*syntax.File, error) {
	alias := "load_"
	for strings.Contains(text, alias) {
		alias += alias
	}
	text = token.ReplaceAllStringFunc(text, func(t string) string {
		if t == "load" {
			return alias
		}
		return t
	})
	file, err := (&syntax.FileOptions{Set: true, While: true, TopLevelControl: true}).Parse(name, text, 0)
	if err != nil {
		return nil, withPythonAdvice(err, text)
	}
	if err := checkDepth(file); err != nil {
		return nil, err
	}
	syntax.Walk(file, func(n syntax.Node) bool {
		if word, ok := n.(*syntax.Ident); ok && word.Name == alias {
			word.Name = "load"
		}
		return true
	})
	return file, nil
}

func checkDepth(tree syntax.Node) (err error) {
	depth := 0
	syntax.Walk(tree, func(n syntax.Node) bool {
		switch {
		case n == nil:
			depth--
		case err != nil:
			return false
		default:
			if depth++; depth > maxTreeDepth {
				err = syntax.Error{Pos: syntax.Start(n), Msg: "the expression is too long: split it"}
			}
		}
		return true
	})
	return err
}

const noModules = "there are no modules: log, log2, exp, sqrt, pow, floor and ceil are built in, and chance comes from coins"

// pythonAdvice has what to write instead of the Python that Starlark lacks, by a pattern for a line that does not parse.
var pythonAdvice = [][2]string{
	{`\b(import|from)\b`, "there is no import, since " + noModules},
	{`\bclass\b`, "there are no classes: an agent's fields are in fresh, and a dict can hold other things"},
	{`\b(try|except|finally|raise|assert)\b`, `there are no exceptions and no assert: test with if, and end the run with fail("why")`},
	{`\b(global|nonlocal)\b`, "a function can assign only its own variables, so keep all that changes in the fields"},
	{`\bdel\b`, "there is no del: write d.pop(key)"},
	{`\byield\b`, "there is no yield: return a list"},
	{`\bwith\b`, "there is no with, and a script can open no file"},
	{`^\s*(match|case)\s+[^=\s].*:`, "there is no match: write if and elif"},
	{`^\s*@`, "there are no decorators"},
	{`\bis\b`, "there is no is: write x == None, or x != None"},
	{`[\w)\]]\s*\*\*`, "there is no **: write pow(x, y)"},
	{`\b([fF][rR]?|[rR][fF])""`, `there are no f-strings: write "x is %s" % x, or "x is {}".format(x)`},
	{`:=`, "there is no :=, so assign on a line of its own"},
	{`&&`, "write and instead of &&"}, {`\|\|`, "write or instead of ||"}, {`!([^=]|$)`, "write not, or !="},
	{`(\+\+|--)\s*$`, "write x += 1, or x -= 1"},
	{`\belse\s+if\b`, "write elif"},
	{`\b\d+_\d`, "write a number without underscores"},
	{`->|^\s*def\b[^)]*\w\s*:.*\)|^\s*\w+\s*:\s*(int|float|bool|str|list|dict)\b`, "there are no type annotations: leave them out"},
	{`^\s*(if|elif|while)\b[^(:]*[^=!<>]=[^=]`, "write == to compare"},
	{`^[^(=]*=[^(=]+=[^=]`, "assign to one thing at a time, or write a, b = 0, 0"},
	{`(^|,)\s*\*\w+[^()]*=|\[\s*\*`, "there is no * in a list or on the left of =, so use slices and +"},
	{`\{[^:{}]+\}`, "write a set as set([1, 2])"},
}

// withPythonAdvice rewords the parser's error, if its line has Python that Starlark lacks.
func withPythonAdvice(err error, text string) error {
	e, ok := errors.AsType[syntax.Error](err)
	if !ok {
		return err
	}
	code := token.ReplaceAllStringFunc(text, func(t string) string {
		switch t[0] {
		case '#':
			return ""
		case '"', '\'':
			return `""` + strings.Repeat("\n", strings.Count(t, "\n"))
		}
		return t
	})
	lines, at := strings.Split(code, "\n"), int(e.Pos.Line)-1
	if e.Pos.Col == 1 && strings.HasPrefix(e.Msg, "got newline") { // the parser is past that
		at, e.Pos.Line = at-1, e.Pos.Line-1
	}
	switch {
	case strings.Contains(e.Msg, "does not associate"):
		e.Msg = "comparisons do not chain: join two comparisons with and, as in a < b and b < c"
	case strings.HasPrefix(e.Msg, "got for"):
		e.Msg = "there are no generators: put the loop in square brackets, as in sum([x for x in xs])"
	case at >= 0 && at < len(lines):
		for _, a := range pythonAdvice {
			if regexp.MustCompile(a[0]).MatchString(lines[at]) {
				e.Msg = a[1]
				break
			}
		}
	}
	return e
}

// advice has the way out for errors that Starlark words in its own terms, by a pattern for the message.
var advice = [][2]string{
	{`frozen`, "a script can change no global, so keep all that changes in the fields"},
	{`referenced before assignment`, "a function can assign no global, so keep all that changes in the fields"},
	{`cannot reassign global`, "a global is assigned once, so work it out in a function"},
	{`called recursively`, "use a loop"},
	{`undefined: load\b`, "a script is one file, and a field is written u.load"},
	{`undefined: (math|random|numpy|np)\b`, noModules},
	{`undefined: (true|false|null|none)\b`, "write True, False or None"},
	{`undefined: (map|filter)\b`, "write [f(x) for x in xs if test(x)]"},
	{`undefined: isinstance\b`, `write type(x) == "int"`},
	{`undefined: (inf|nan)\b`, `write float("inf")`},
	{`undefined: __name__`, "popemu calls the functions itself, so leave this out"},
	{`unknown binary op: (bool .*|.* bool)$`, "a bool is no number here, so write int(b)"},
	{`string value is not iterable`, "write text.elems()"},
	{`list has no \.(sort|reverse|copy|count)\b`, "use sorted, reversed, list or a comprehension"},
	{`state\[|state value does not support item`, "a field is written u.name"},
	{`shift count too large`, "write x * pow(2, k)"},
}

// withAdvice adds the way out to a message, and keeps it to one line of moderate length.
func withAdvice(message string) string {
	const longest = 400
	message = strings.ReplaceAll(strings.TrimPrefix(message, "Starlark computation cancelled: "), "\n", " ")
	if len(message) > longest {
		message = strings.ToValidUTF8(message[:longest], "") + "..."
	}
	for _, a := range advice {
		if regexp.MustCompile(a[0]).MatchString(message) {
			return message + ": " + a[1]
		}
	}
	return message
}
