package authzen

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"sync"

	"github.com/go-json-experiment/json/jsontext"
)

// MaxDepth is how deep the objects and arrays of a request may nest.
const MaxDepth = 64

// reader walks a JSON document once. The first error sticks and ends every
// loop, so that the code which reads a message need not check each step.
// jsontext refuses duplicate keys and invalid UTF-8, which two parsers could
// read differently.
type reader struct {
	source  bytes.Buffer
	decoder jsontext.Decoder
	err     error
}

// A new decoder costs more than reading a small request with it.
var readers = sync.Pool{New: func() any { return new(reader) }}

// readDocument calls member for each key of the object that body holds.
func readDocument(body []byte, member func(r *reader, name []byte)) error {
	if len(bytes.TrimSpace(body)) == 0 {
		return badRequest("the body is empty; send a JSON object")
	}
	r := readers.Get().(*reader)
	defer r.release()
	r.source = *bytes.NewBuffer(body)
	r.decoder.Reset(&r.source)

	if r.decoder.PeekKind() != '{' {
		r.wrongType("a JSON object")
	}
	for name := range r.members {
		member(r, name)
	}
	if r.err == nil {
		if _, err := r.decoder.ReadToken(); !errors.Is(err, io.EOF) {
			r.fail(badRequest("the body goes on after its JSON object"))
		}
	}
	return r.err
}

func (r *reader) release() {
	r.source, r.err = bytes.Buffer{}, nil
	r.decoder.Reset(&r.source)
	readers.Put(r)
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *reader) check(err error) {
	if err != nil {
		r.fail(badRequest("the body is not valid JSON: %.200s", strings.TrimPrefix(err.Error(), "jsontext: ")))
	}
}

// peek returns the kind of the next value, or 0 after an error.
func (r *reader) peek() jsontext.Kind {
	if r.err != nil {
		return 0
	}
	kind := r.decoder.PeekKind()
	if kind == 0 {
		r.advance()
	}
	return kind
}

func (r *reader) advance() {
	_, err := r.decoder.ReadToken()
	r.check(err)
}

// present consumes a null, which is the same as not sent.
func (r *reader) present() bool {
	if r.peek() == 'n' {
		r.advance()
		return false
	}
	return r.err == nil
}

// wrongType fails on the next value, naming it as in "subject.id".
func (r *reader) wrongType(want string) {
	r.skip()
	if r.err != nil {
		return
	}
	path := strings.ReplaceAll(strings.TrimPrefix(string(r.decoder.StackPointer()), "/"), "/", ".")
	if path == "" {
		path = "the body"
	}
	r.fail(badRequest("%.200s must be %s", path, want))
}

func (r *reader) enter() {
	r.advance()
	if r.decoder.StackDepth() > MaxDepth {
		r.fail(badRequest("the JSON nests deeper than %d levels", MaxDepth))
	}
}

// more reports whether the open object or array goes on, and closes it if not.
func (r *reader) more() bool {
	if kind := r.peek(); kind == '}' || kind == ']' {
		r.advance()
		return false
	}
	return r.err == nil
}

// members yields an object's keys. The loop's body must consume each value,
// and the key is valid only until it does.
func (r *reader) members(yield func(name []byte) bool) {
	if r.peek() != '{' {
		r.wrongType("an object")
		return
	}
	for r.enter(); r.more(); {
		name := r.unquoted()
		if r.err != nil || !yield(name) {
			return
		}
	}
}

func (r *reader) unquoted() []byte {
	raw, err := r.decoder.ReadValue()
	if err != nil {
		r.check(err)
		return nil
	}
	if bytes.IndexByte(raw, '\\') < 0 {
		return raw[1 : len(raw)-1]
	}
	text, err := jsontext.AppendUnquote(nil, raw)
	r.check(err)
	return text
}

func (r *reader) text() string {
	if r.peek() == '"' {
		return string(r.unquoted())
	}
	if r.present() {
		r.wrongType("a string")
	}
	return ""
}

func (r *reader) object() map[string]any {
	if !r.present() {
		return nil
	}
	object := map[string]any{}
	for name := range r.members {
		key := string(name)
		object[key] = r.value()
	}
	return object
}

func (r *reader) value() any {
	switch kind := r.peek(); kind {
	case '"':
		return string(r.unquoted())
	case '{':
		return r.object()
	case '[':
		array := []any{}
		for r.enter(); r.more(); {
			array = append(array, r.value())
		}
		return array
	case '0':
		raw, err := r.decoder.ReadValue()
		r.check(err)
		return Number(raw)
	case 't', 'f':
		r.advance()
		return kind == 't'
	}
	r.skip()
	return nil
}

// skip passes over a value. Unlike jsontext's, it holds it to MaxDepth.
func (r *reader) skip() {
	switch r.peek() {
	case 0:
	case '{', '[':
		for r.enter(); r.more(); {
			r.skip()
		}
	default:
		r.advance()
	}
}
