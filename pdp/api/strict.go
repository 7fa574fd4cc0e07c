package api

import (
	"bytes"
	"context"
	"errors"
	"reflect"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/rebac"
)

// strictly makes an endpoint of a function, whose types spell the body and the
// reply. A key that is left out can widen a delete or a read, so nothing passes
// for left out: no unknown key, no empty string and no null.
func strictly[In, Out any](answer func(context.Context, In) (Out, error)) endpoint {
	return func(ctx context.Context, body, _ []byte) ([]byte, error) {
		values := ownValues
		// A look at every value is slow, and most bodies cannot have what it looks for.
		if len(body) > rebac.MaxUpdates || bytes.Contains(body, []byte("null")) || bytes.Contains(body, []byte(`""`)) {
			values = strictValues
		}
		var in In
		if err := decode(body, &in, json.RejectUnknownMembers(true), json.WithUnmarshalers(values)); err != nil {
			return nil, misfit(err)
		}
		out, err := answer(ctx, in)
		if err != nil {
			return nil, err
		}
		return json.Marshal(out, json.Deterministic(true))
	}
}

// ownValues reads the types for which the decoder's own way will not do.
var ownValues = json.JoinUnmarshalers(
	json.UnmarshalFromFunc(withSpelledNumbers[map[string]any]),       // The caller's own data.
	json.UnmarshalFromFunc(withSpelledNumbers[*authzen.PageRequest]), // A loop over pages starts with an empty token.
	json.UnmarshalFromFunc(readExpiry),
)

func withSpelledNumbers[T any](d *jsontext.Decoder, into *T) error {
	return json.UnmarshalDecode(d, into, tuple.SpelledNumbers)
}

// strictValues also refuses null, an empty string and too long an array.
var strictValues = json.JoinUnmarshalers(json.UnmarshalFromFunc(refuseAbsence), ownValues)

// refuseAbsence sees each value first. ErrUnsupported passes it on.
func refuseAbsence(d *jsontext.Decoder, into any) error {
	if pastLimit(d) {
		if d.StackPointer().Parent().LastToken() == "parents" {
			return errTooManyParents
		}
		return errTooMany
	}
	switch into := into.(type) {
	case *map[string]any:
		// A caveat that stores nothing leaves all of its values to the question.
		if d.PeekKind() == 'n' && d.StackPointer().Parent().LastToken() == "caveat" {
			return errNull
		}
		return errors.ErrUnsupported
	case **authzen.PageRequest, **time.Time, **authzen.Column: // A null column says that no row has the attribute.
		return errors.ErrUnsupported
	case *string:
		return readName(d, into)
	}
	// Go's encoding/json writes null for an entity without parents.
	if container, _ := d.StackIndex(d.StackDepth()); d.PeekKind() == 'n' && (container == '[' || d.StackPointer().LastToken() != "parents") {
		return errNull
	}
	return errors.ErrUnsupported
}

// misfit says in a client's words where well-formed JSON does not fit its type.
func misfit(err error) error {
	fault, ok := errors.AsType[*json.SemanticError](err)
	if !ok {
		return err
	}
	at := fault.JSONPointer
	switch kind := fault.GoType.Kind(); {
	case errors.Is(err, json.ErrUnknownName):
		return invalid.Request("%s has the unknown key %.100q; it takes %s", place(at.Parent()), at.LastToken(), strings.Join(keysOf(fault.GoType), ", "))
	case kind == reflect.Int:
		return invalid.Request("%s must be a whole number", place(at))
	case fault.Err != nil:
		return invalid.Request("%s %v", place(at), fault.Err)
	case kind == reflect.String:
		return invalid.Request("%s must be a string, in quotes", place(at))
	case kind == reflect.Slice:
		return invalid.Request("%s must be an array", place(at))
	case kind == reflect.Bool:
		return invalid.Request("%s must be true or false", place(at))
	}
	return invalid.Request("%s must be an object", place(at))
}
