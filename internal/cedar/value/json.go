package value

import (
	"bytes"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
)

const maxNesting = 64

var errTooDeep = fmt.Errorf("JSON is nested more than %d deep", maxNesting)

// ParseJSON reads the first value of a text.
func ParseJSON(text []byte) (any, error) {
	return ReadJSON(jsontext.NewDecoder(bytes.NewBuffer(text)))
}

// ReadJSON reads one value, with its numbers as they are spelled.
func ReadJSON(decoder *jsontext.Decoder) (any, error) {
	switch decoder.PeekKind() {
	case jsontext.KindBeginArray:
		array := []any{}
		err := ReadContainer(decoder, jsontext.KindEndArray, func() error {
			element, err := ReadJSON(decoder)
			array = append(array, element)
			return err
		})
		return array, err
	case jsontext.KindBeginObject:
		object := map[string]any{}
		err := ReadContainer(decoder, jsontext.KindEndObject, func() error {
			token, err := decoder.ReadToken()
			if err != nil {
				return err
			}
			name := token.String()
			object[name], err = ReadJSON(decoder)
			return err
		})
		return object, err
	}
	token, err := decoder.ReadToken()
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

// ReadContainer reads an array's or object's brackets, and calls read for as
// long as there is something between them.
func ReadContainer(decoder *jsontext.Decoder, end jsontext.Kind, read func() error) error {
	if decoder.StackDepth() >= maxNesting {
		return errTooDeep
	}
	if _, err := decoder.ReadToken(); err != nil {
		return err
	}
	for decoder.PeekKind() != end {
		if err := read(); err != nil {
			return err
		}
	}
	_, err := decoder.ReadToken()
	return err
}

// QuotedSize is the most bytes that some texts take as JSON strings.
func QuotedSize(texts ...string) (size int) {
	for _, text := range texts {
		size += len(text) + len(`""`)
		for i := range len(text) {
			if c := text[i]; c < ' ' {
				size += len(`\u0000`) - 1
			} else if c == '"' || c == '\\' {
				size++
			}
		}
	}
	return size
}
