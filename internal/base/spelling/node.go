package spelling

import (
	"bytes"

	"github.com/go-json-experiment/json/jsontext"
)

// A node is a JSON value that knows where it stands. The zero node is a missing one.
type node struct {
	// key is set in a member of an object, and text in a string.
	key, text         string
	keyOffset, offset int
	children          []node
}

func (n node) get(key string) node {
	for _, child := range n.children {
		if child.key == key {
			return child
		}
	}
	return node{}
}

// parse returns the zero node for broken JSON.
func parse(text []byte) node {
	decoder := jsontext.NewDecoder(bytes.NewReader(text))
	var read func() (node, error)
	read = func() (n node, err error) {
		n.offset = len(text) - len(bytes.TrimLeft(text[decoder.InputOffset():], " \t\r\n,:"))
		token, err := decoder.ReadToken()
		kind := token.Kind()
		if kind == '"' {
			n.text = token.String()
		}
		if err != nil || kind != '{' && kind != '[' {
			return n, err
		}
		for decoder.PeekKind() != '}' && decoder.PeekKind() != ']' {
			var key node
			if kind == '{' {
				if key, err = read(); err != nil {
					return n, err
				}
			}
			child, err := read()
			if err != nil {
				return n, err
			}
			child.key, child.keyOffset = key.text, key.offset
			n.children = append(n.children, child)
		}
		_, err = decoder.ReadToken()
		return n, err
	}
	if root, err := read(); err == nil {
		return root
	}
	return node{}
}
