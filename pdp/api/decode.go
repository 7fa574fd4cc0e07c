package api

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/rebac"
)

// decode reads a body into a struct, and holds it to the rules of
// [authzen.CheckObject]. Where well-formed JSON does not fit the struct, its error
// is a [json.SemanticError], which each API puts in its own words.
func decode(body []byte, into any, options ...json.Options) error {
	body = bytes.TrimPrefix(body, []byte("\uFEFF"))
	// Unmarshal refuses all else that CheckObject does, so most bodies are read once.
	mayBeDeep := bytes.Count(body, []byte("{"))+bytes.Count(body, []byte("[")) > authzen.MaxDepth
	if mayBeDeep || !bytes.HasPrefix(body, []byte("{")) {
		if err := authzen.CheckObject(body); err != nil {
			return err
		}
	}
	if err := json.Unmarshal(body, into, options...); err != nil {
		return cmp.Or(authzen.CheckObject(body), err)
	}
	return nil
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

// refuseNull passes any other value on to the decoder.
func refuseNull(d *jsontext.Decoder) error {
	if d.PeekKind() == 'n' {
		return errNull
	}
	return errors.ErrUnsupported
}

func readName(d *jsontext.Decoder, into *string) error {
	switch d.PeekKind() {
	case 'n':
		return errNull
	case '"':
		token, err := d.ReadToken()
		if *into = token.String(); err == nil && *into == "" {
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

// place spells /put/entities/0/id as put.entities[0].id.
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
