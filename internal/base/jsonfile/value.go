package jsonfile

import (
	"fmt"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
)

// MaxNesting bounds the arrays and objects around a value, counted from the top of its file.
const MaxNesting = 64

// ErrTooDeep is for a value past [MaxNesting].
var ErrTooDeep = fmt.Errorf("JSON is nested more than %d deep", MaxNesting)

// ParseValue is [Reader.Value] for a text that needs no positions.
func ParseValue(text []byte) (any, error) {
	r := Reader{Decoder: newDecoder(text)}
	return r.Value()
}

// Value reads the next value, in the form that [authzen.Request] describes.
func (r *Reader) Value() (any, error) {
	kind := r.PeekKind()
	if (kind == jsontext.KindBeginArray || kind == jsontext.KindBeginObject) && r.StackDepth() >= MaxNesting {
		return nil, ErrTooDeep
	}
	switch kind {
	case jsontext.KindBeginArray:
		array := []any{}
		err := r.Elements(func() error {
			element, err := r.Value()
			array = append(array, element)
			return err
		})
		return array, err
	case jsontext.KindBeginObject:
		object := map[string]any{}
		err := r.Members(func(key string, _ int) (err error) {
			object[key], err = r.Value()
			return err
		})
		return object, err
	}
	token, err := r.ReadToken()
	switch token.Kind() {
	case jsontext.KindString:
		return token.String(), err
	case jsontext.KindNumber:
		return authzen.Number(token.String()), err
	case jsontext.KindTrue, jsontext.KindFalse:
		return token.Bool(), err
	}
	return nil, err
}

// Node is a value that knows where it stands. The zero Node is a missing one.
type Node struct {
	// Key is set in a member of an object, and Text in a string.
	Key, Text         string
	KeyOffset, Offset int
	Children          []Node
}

// Get returns an object's member.
func (n Node) Get(key string) Node {
	for _, child := range n.Children {
		if child.Key == key {
			return child
		}
	}
	return Node{}
}

// Node reads the next value with all its positions.
func (r *Reader) Node() (Node, error) {
	n := Node{Offset: r.Offset()}
	readChild := func(key string, keyOffset int) error {
		child, err := r.Node()
		child.Key, child.KeyOffset = key, keyOffset
		n.Children = append(n.Children, child)
		return err
	}
	var err error
	switch r.PeekKind() {
	case jsontext.KindBeginObject:
		err = r.Members(readChild)
	case jsontext.KindBeginArray:
		err = r.Elements(func() error { return readChild("", 0) })
	default:
		var scalar any
		scalar, err = r.Value()
		n.Text, _ = scalar.(string)
	}
	return n, err
}
