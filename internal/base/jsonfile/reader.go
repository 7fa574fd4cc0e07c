// Package jsonfile reads the JSON files of a policy folder, and says at which
// line and column a mistake is.
package jsonfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

const whitespace = " \t\r\n"

// Reader streams one file. Its caller reports a wrong value and reads on.
// Broken JSON is an error, which ends the reading and goes to [Reader.Finish].
type Reader struct {
	*report.Source
	*jsontext.Decoder
	text []byte
}

// NewReader starts at the top of a file.
func NewReader(source *report.Source) *Reader {
	return &Reader{source, newDecoder(source.File.Text), source.File.Text}
}

// newDecoder takes a bytes.Buffer, which the library reads without a copy.
func newDecoder(text []byte) *jsontext.Decoder { return jsontext.NewDecoder(bytes.NewBuffer(text)) }

// IsEmpty reports whether the file has only white space.
func (r *Reader) IsEmpty() bool { return len(bytes.TrimLeft(r.text, whitespace)) == 0 }

// Offset returns where the next token starts.
func (r *Reader) Offset() int {
	offset := int(r.InputOffset())
	for offset < len(r.text) && isBetweenTokens(r.text[offset]) {
		offset++
	}
	return offset
}

func isBetweenTokens(char byte) bool {
	return char == ' ' || char == ',' || char == ':' || char == '\n' || char == '\t' || char == '\r'
}

// Elements calls read for each element of the array that comes next.
func (r *Reader) Elements(read func() error) error { return r.container(jsontext.KindEndArray, read) }

// Members calls read for each member of the object that comes next, with the
// key's offset and with the reader at the value.
func (r *Reader) Members(read func(key string, offset int) error) error {
	return r.container(jsontext.KindEndObject, func() error {
		offset := r.Offset()
		key, err := r.ReadToken()
		if err != nil {
			return err
		}
		return read(key.String(), offset)
	})
}

func (r *Reader) container(end jsontext.Kind, read func() error) error {
	if _, err := r.ReadToken(); err != nil {
		return err
	}
	for r.PeekKind() != end {
		if err := read(); err != nil {
			return err
		}
	}
	_, err := r.ReadToken()
	return err
}

// Refuse skips the next value and reports it, unless it is not even JSON.
func (r *Reader) Refuse(format string, args ...any) error {
	offset := r.Offset()
	if _, err := r.Value(); err != nil {
		return err
	}
	r.Mistake(offset, format, args...)
	return nil
}

// Finish reports the error that ended the reading, or else any text after the
// file's one value.
func (r *Reader) Finish(err error) {
	if offset, message, ok := SyntaxError(r.File, err); ok {
		r.Mistake(offset, "%s", message)
		return
	}
	if err != nil {
		r.Mistake(r.Offset(), "%v", err)
		return
	}
	if rest := bytes.TrimLeft(r.text[r.InputOffset():], whitespace); len(rest) > 0 {
		r.Mistake(len(r.text)-len(rest), "there is more text after the closing bracket; a file holds one array or object")
	}
}

// SyntaxError puts the JSON library's error in an author's words, if err is one.
func SyntaxError(file policyfile.File, err error) (offset int, message string, ok bool) {
	syntax, ok := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return len(bytes.TrimRight(file.Text, whitespace)), "the file ends before its JSON does; a bracket or quote is not closed", true
	case !ok:
		return 0, "", false
	case errors.Is(err, jsontext.ErrDuplicateName):
		return int(syntax.ByteOffset), fmt.Sprintf("the key %.40q appears twice in this object", syntax.JSONPointer.LastToken()), true
	}
	return int(syntax.ByteOffset), fmt.Sprintf("this is not valid JSON: %v", syntax.Err), true
}
