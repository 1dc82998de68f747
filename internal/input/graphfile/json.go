package graphfile

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"strconv"
)

// nodeLink reads the JSON of networkx and D3: {"nodes": [{"id": ...}], "links": [{"source": ...,
// "target": ...}]}. "edges" may stand for "links". If nodes have no ids, links give positions.
type nodeLink struct {
	*builder
	decoder *json.Decoder

	hasNodes, hasLinks bool
	withID, withoutID  int
	linksUseNames      bool
}

// A jsonObject is a map, because a struct would take the attribute "ID" for the key "id".
type jsonObject map[string]json.RawMessage

// textOf returns a value as text, or "" if there is none. networkx writes a tuple as an array.
func textOf(value json.RawMessage) (s string) {
	if value == nil || json.Unmarshal(value, &s) == nil {
		return s
	}
	var compact bytes.Buffer
	_ = json.Compact(&compact, value) // the decoder has checked it
	return compact.String()
}

const notNodeLink = `this JSON is not a node-link graph, with the lists "nodes" and "links" or "edges": ` +
	"save it with networkx's node_link_data, or as a CSV edge list"

func readJSON(b *builder) {
	j := &nodeLink{builder: b, decoder: json.NewDecoder(&numberQuoter{r: bufio.NewReader(&b.text)})}
	j.sequence('{', j.member)
	switch _, err := j.decoder.Token(); {
	case !j.hasNodes || !j.hasLinks:
		b.failf(notNodeLink)
	case !errors.Is(err, io.EOF):
		j.check(err)
		b.failf(severalGraphs)
	case j.withoutID > 0 && (j.withID > 0 || j.linksUseNames):
		b.failf(`a node in this JSON has no "id": give every node the id that the links use`)
	}
	b.serialIDs = j.withoutID > 0
}

// check explains an error of the decoder.
func (j *nodeLink) check(err error) {
	if _, isSyntax := errors.AsType[*json.SyntaxError](err); isSyntax {
		j.failf("the JSON is not well formed near byte %d (%w): correct it", j.decoder.InputOffset(), err)
	} else if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		j.failf(cutOff)
	} else if err != nil {
		j.failf(notNodeLink)
	}
}

func (j *nodeLink) token() json.Token {
	token, err := j.decoder.Token()
	j.check(err)
	return token
}

// sequence reads an object or an array, calling read for each of its entries.
func (j *nodeLink) sequence(open json.Delim, read func()) {
	if j.token() != open {
		j.failf(notNodeLink)
	}
	for j.err == nil && j.decoder.More() {
		j.startRecord()
		read()
	}
	j.token()
}

func (j *nodeLink) member() {
	switch key := j.token(); key {
	case "nodes":
		j.list(&j.hasNodes, j.node)
	case "links", "edges":
		j.list(&j.hasLinks, j.link)
	default:
		var value json.RawMessage
		j.check(j.decoder.Decode(&value))
		if key == "directed" {
			j.defaultDirection = j.direction(textOf(value))
		}
	}
}

func (j *nodeLink) list(seen *bool, visit func(jsonObject)) {
	if *seen {
		j.failf("this JSON has two lists of nodes, or two of links: keep one")
	}
	*seen = true
	j.sequence('[', func() {
		var o jsonObject
		j.check(j.decoder.Decode(&o))
		visit(o)
	})
}

func (j *nodeLink) node(o jsonObject) {
	id := textOf(o["id"])
	if id == "" {
		id = strconv.Itoa(j.withID + j.withoutID)
		j.withoutID++
	} else {
		j.withID++
	}
	j.declare(id, textOf(o["name"]), textOf(o["label"]))
}

func (j *nodeLink) link(o jsonObject) {
	j.connect(textOf(o["source"]), textOf(o["target"]), byDefault, cmp.Or(textOf(o["weight"]), textOf(o["value"])))
	j.linksUseNames = j.linksUseNames || j.err == nil && (o["source"][0] == '"' || o["target"][0] == '"')
}

// A numberQuoter puts quotes around NaN, Infinity and the like, which Python writes but JSON lacks.
type numberQuoter struct {
	r        *bufio.Reader
	inString bool
	ready    bytes.Buffer
}

var notFinite = regexp.MustCompile(`(?i)[-+]?\b(nan?|inf|infinity)\b`)

func (q *numberQuoter) Read(p []byte) (int, error) {
	for err := error(nil); err == nil && q.ready.Len() < bufio.MaxScanTokenSize; {
		var part []byte
		part, err = q.r.ReadBytes('"') // the text keeps any error
		if !q.inString && bytes.ContainsAny(part, "NnIi") {
			part = notFinite.ReplaceAll(part, []byte(`"$0"`))
		}
		q.ready.Write(part)
		part = bytes.TrimSuffix(part, []byte(`"`))
		backslashes := len(part) - len(bytes.TrimRight(part, `\`))
		q.inString = !q.inString || backslashes%2 == 1
	}
	return q.ready.Read(p)
}
