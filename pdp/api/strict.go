package api

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// strictly makes an endpoint of a function, whose types are the body and the
// reply. A key that is left out can widen a delete or a read, so nothing passes
// for left out: no unknown key, no empty string and no null.
func strictly[In, Out any](answer func(context.Context, In) (Out, error)) endpoint {
	return func(ctx context.Context, body []byte) ([]byte, error) {
		var in In
		if err := decode(body, &in, strictWording, json.RejectUnknownMembers(true), strictValues); err != nil {
			return nil, err
		}
		out, err := answer(ctx, in)
		if err != nil {
			return nil, err
		}
		return json.Marshal(out, json.Deterministic(true))
	}
}

var strictWording = wording{
	place: place, aString: "a string, in quotes", anObject: "an object",
	unknownKey: func(at jsontext.Pointer, known []string) error {
		return errUnknownKey(place(at.Parent()), at.LastToken(), known)
	},
}

func errUnknownKey(object, key string, known []string) error {
	return invalid.Request("%s has the unknown key %.100q; it takes %s", object, key, strings.Join(known, ", "))
}

var strictValues = json.WithUnmarshalers(json.JoinUnmarshalers(
	json.UnmarshalFromFunc(refuseAbsence),
	json.UnmarshalFromFunc(readLeniently[map[string]any]),       // The caller's own data.
	json.UnmarshalFromFunc(readLeniently[*authzen.PageRequest]), // A loop over pages starts with an empty token.
	json.UnmarshalFromFunc(readExpiry),
))

// readLeniently takes null and empty strings, and rounds no number.
func readLeniently[T any](d *jsontext.Decoder, into *T) error {
	return json.UnmarshalDecode(d, into, tuple.SpelledNumbers)
}

// refuseAbsence refuses null, an empty string and too long an array. It sees each
// value first, and ErrUnsupported passes one on.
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
	container, _ := d.StackIndex(d.StackDepth())
	if d.PeekKind() == 'n' && (container == '[' || d.StackPointer().LastToken() != "parents") {
		return errNull
	}
	return errors.ErrUnsupported
}
