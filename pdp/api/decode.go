package api

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/rebac"
)

// decode reads a body into a struct, and holds it to the rules of [authzen.CheckObject].
func decode(body []byte, into any, words wording, options ...json.Options) error {
	body = bytes.TrimPrefix(body, []byte("\uFEFF"))
	if err := authzen.CheckObject(body); err != nil {
		return err
	}
	return words.clientError(json.Unmarshal(body, into, options...))
}

// wording has the phrases in which the errors of the two APIs differ.
type wording struct {
	place      func(at jsontext.Pointer) string
	unknownKey func(at jsontext.Pointer, known []string) error
	// What a value must be.
	aString, anObject string
}

// clientError says where well-formed JSON does not fit its type.
func (w wording) clientError(err error) error {
	if refusal, ok := errors.AsType[*authzen.Error](err); ok {
		return refusal
	}
	fault, ok := errors.AsType[*json.SemanticError](err)
	if !ok {
		return err
	}
	want := w.anObject
	switch kind := fault.GoType.Kind(); {
	case errors.Is(err, json.ErrUnknownName):
		return w.unknownKey(fault.JSONPointer, keysOf(fault.GoType))
	case kind == reflect.Int:
		want = "a whole number"
	case fault.Err != nil:
		return invalid.Request("%s %v", w.place(fault.JSONPointer), fault.Err)
	case kind == reflect.String:
		want = w.aString
	case kind == reflect.Slice:
		want = "an array"
	case kind == reflect.Bool:
		want = "true or false"
	}
	return invalid.Request("%s must be %s", w.place(fault.JSONPointer), want)
}

// What is wrong with a value. A message has its place first.
var (
	errNull           = errors.New("is null; give it a value, or leave it out")
	errEmpty          = errors.New("is empty; give it a value, or leave it out")
	errTooMany        = fmt.Errorf("is past the limit of %d items; send the rest in another request", rebac.MaxUpdates)
	errTooManyParents = fmt.Errorf("is past the limit of %d bytes of parents; %s", entity.MaxBytes, entity.FewerParents)
)

// pastLimit reports whether the next value is one too many for its array.
func pastLimit(d *jsontext.Decoder) bool {
	container, length := d.StackIndex(d.StackDepth())
	return container == '[' && length >= rebac.MaxUpdates
}

func readName(d *jsontext.Decoder, into *string) error {
	switch d.PeekKind() {
	case 'n':
		return errNull
	case '"':
		token, err := d.ReadToken()
		*into = token.String()
		if err == nil && *into == "" {
			return errEmpty
		}
		return err
	}
	return errors.ErrUnsupported
}

// readExpiry takes no null for "never": a client's mistake must not make a grant last.
func readExpiry(d *jsontext.Decoder, into **time.Time) error {
	if d.PeekKind() != '"' {
		return errors.New("must be a time in quotes, such as 2027-01-01T00:00:00Z; for no expiry, leave it out")
	}
	token, err := d.ReadToken()
	if err == nil {
		*into, err = tuple.ParseExpiry(token.String())
	}
	return err
}

// place writes /put/entities/0/id as put.entities[0].id.
func place(at jsontext.Pointer) string {
	if at == "" {
		return "the body"
	}
	var path string
	for token := range at.Tokens() {
		if strings.Trim(token, "0123456789") == "" {
			path += "[" + token + "]"
		} else {
			path += "." + token
		}
	}
	return fmt.Sprintf("%.200s", strings.TrimPrefix(path, "."))
}

func keysOf(object reflect.Type) (keys []string) {
	for _, field := range reflect.VisibleFields(object) {
		if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" && key != "-" {
			keys = append(keys, key)
		}
	}
	return keys
}
