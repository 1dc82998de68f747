package graphfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
)

// nodeLink reads the JSON of networkx and D3: {"nodes": [{"id": ...}], "links": [{"source": ...,
// "target": ...}]}. "edges" may stand for "links". If nodes have no ids, links give positions.
type nodeLink struct {
	text    *text
	decoder *json.Decoder
	b       *builder

	hasNodes, hasLinks bool
	withID, withoutID  int
	linksUseNames      bool
}

// A jsonObject is a map, because a struct would take the attribute "ID" for the key "id".
type jsonObject map[string]json.RawMessage

// get returns a value as text, or "" if there is none. networkx writes a tuple as an array.
func (o jsonObject) get(key string) string {
	var s string
	if raw := o[key]; raw == nil || json.Unmarshal(raw, &s) == nil {
		return s
	}
	var compact bytes.Buffer
	_ = json.Compact(&compact, o[key]) // the decoder has checked it
	return compact.String()
}

var errNotNodeLink = errors.New(`this JSON is not a node-link graph, with the lists "nodes" and "links" or "edges": ` +
	"save it with networkx's node_link_data, or as a CSV edge list")

func readJSON(t *text, b *builder) error {
	j := &nodeLink{text: t, decoder: json.NewDecoder(t), b: b}
	err := j.document()
	var syntax *json.SyntaxError
	var wrongType *json.UnmarshalTypeError
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errCutOff
	case errors.As(err, &syntax):
		return fmt.Errorf("the JSON is not well formed after byte %d (%w): correct it", j.decoder.InputOffset(), err)
	case errors.As(err, &wrongType):
		return errNotNodeLink
	case err != nil:
		return err
	case j.withoutID > 0 && (j.withID > 0 || j.linksUseNames):
		return errors.New(`a node in this JSON has no "id": give every node the id that the links use`)
	}
	b.labelsAreNames = j.withoutID > 0
	return nil
}

func (j *nodeLink) document() error {
	if err := j.sequence('{', j.member); err != nil {
		return err
	}
	if !j.hasNodes || !j.hasLinks {
		return errNotNodeLink
	}
	if _, err := j.decoder.Token(); !errors.Is(err, io.EOF) {
		return cmp.Or(err, errSeveralGraphs)
	}
	return nil
}

// sequence reads an object or an array, calling read for each of its entries.
func (j *nodeLink) sequence(open json.Delim, read func() error) error {
	token, err := j.decoder.Token()
	if err != nil {
		return err
	}
	if token != open {
		return errNotNodeLink
	}
	for j.decoder.More() {
		j.text.startToken()
		if err := read(); err != nil {
			return err
		}
	}
	_, err = j.decoder.Token()
	return err
}

func (j *nodeLink) member() error {
	key, err := j.decoder.Token()
	if err != nil {
		return err
	}
	switch key {
	case "nodes":
		return j.list(&j.hasNodes, j.node)
	case "links", "edges":
		return j.list(&j.hasLinks, j.link)
	}
	var value json.RawMessage
	if err := j.decoder.Decode(&value); err != nil || key != "directed" {
		return err
	}
	d, err := parseDirection(string(value))
	j.b.defaultDirected = d == directed
	return err
}

func (j *nodeLink) list(seen *bool, visit func(jsonObject) error) error {
	if *seen {
		return errors.New("this JSON has two lists of nodes, or two of links: keep one")
	}
	*seen = true
	return j.sequence('[', func() error {
		var o jsonObject
		if err := j.decoder.Decode(&o); err != nil {
			return err
		}
		return visit(o)
	})
}

func (j *nodeLink) node(o jsonObject) error {
	id := o.get("id")
	if id == "" {
		id = strconv.Itoa(j.withID + j.withoutID)
		j.withoutID++
	} else {
		j.withID++
	}
	_, err := j.b.declare(id, cmp.Or(o.get("name"), o.get("label")))
	return err
}

func (j *nodeLink) link(o jsonObject) error {
	source, target := o.get("source"), o.get("target")
	if source == "" || target == "" {
		return errors.New(`a link in this JSON lacks "source" or "target": name its ends so`)
	}
	j.linksUseNames = j.linksUseNames || o["source"][0] == '"' || o["target"][0] == '"'
	return j.b.connect(source, target, byDefault, cmp.Or(o.get("weight"), o.get("value")))
}
