package api

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/rebac"
)

// otherKeys has the members of an object that its struct lacks.
type otherKeys = map[string]jsontext.Value

type queryInput struct {
	rebac.Query
	Zookie string `json:"zookie"`
	// Context keeps its values as they were sent, so that no number is rounded.
	Context map[string]jsontext.Value `json:"context"`
	Others  otherKeys                 `json:",embed"`
}

var (
	errNoInput        = invalid.Request("input is required")
	errTooManyUpdates = invalid.Request("updates has more than %d relationships", rebac.MaxUpdates)
)

// refuseNull is for the place of an object. It passes any other value on to the decoder.
func refuseNull(d *jsontext.Decoder) error {
	if d.PeekKind() == 'n' {
		return errors.New("must be a JSON object")
	}
	return errors.ErrUnsupported
}

var queryValues = json.WithUnmarshalers(json.UnmarshalFromFunc(func(d *jsontext.Decoder, _ **queryInput) error { return refuseNull(d) }))

// parseRelationshipQuery ignores unknown keys, as a question changes nothing,
// but not a known one that is misspelt.
func parseRelationshipQuery(body []byte) (_ relationshipPolicy, zookie string, err error) {
	var envelope struct {
		Input  *queryInput `json:"input"`
		Others otherKeys   `json:",embed"`
	}
	err = decode(body, &envelope, inputWording)
	if err == nil && envelope.Input == nil { // The option slows every value, so it is only for the message.
		err = decode(body, &envelope, inputWording, queryValues)
	}
	if err != nil {
		return relationshipPolicy{}, "", err
	}
	if err := refuseMisspelt(envelope.Others, reflect.TypeOf(envelope)); err != nil {
		return relationshipPolicy{}, "", err
	}
	in := envelope.Input
	if in == nil {
		return relationshipPolicy{}, "", errNoInput
	}
	if err := refuseMisspelt(in.Others, reflect.TypeFor[queryInput]()); err != nil {
		return relationshipPolicy{}, "", err
	}
	asked := relationshipPolicy{Query: in.Query}
	if in.Context != nil {
		asked.context = make(map[string]any, len(in.Context))
	}
	for name, value := range in.Context {
		asked.context[name] = value
	}
	return asked, in.Zookie, nil
}

// filterValues takes nothing for absent that is not: a key that is left out
// makes a delete wider.
var filterValues = json.WithUnmarshalers(json.UnmarshalFromFunc(func(d *jsontext.Decoder, into any) error {
	text, isText := into.(*string)
	if !isText {
		return refuseNull(d)
	}
	err := readName(d, text)
	if errors.Is(err, errNull) || errors.Is(err, errEmpty) {
		return errors.New("is empty or null; give it a value, or leave it out")
	}
	return err
}))

func parseRelationshipFilter(body []byte) (rebac.Filter, error) {
	return readWrite[rebac.Filter](body, filterValues)
}

// updateValues takes null only for an empty string.
var updateValues = json.WithUnmarshalers(json.UnmarshalFromFunc(func(d *jsontext.Decoder, into any) error {
	if pastLimit(d) {
		return errTooManyUpdates
	}
	switch into := into.(type) {
	case *string:
		return errors.ErrUnsupported
	case **time.Time:
		return readExpiry(d, into)
	case *[]pdp.Relationship:
		if d.PeekKind() == 'n' {
			return errors.New("must be an array")
		}
	case *map[string]any:
		if d.PeekKind() != 'n' {
			return readLeniently(d, into)
		}
	}
	return refuseNull(d)
}))

func parseRelationshipUpdate(body []byte) ([]pdp.Relationship, error) {
	in, err := readWrite[struct {
		*pdp.Relationship
		Updates []pdp.Relationship `json:"updates"`
	}](body, updateValues)
	switch {
	case err != nil:
		return nil, err
	case in.Updates != nil && in.Relationship != nil:
		return nil, invalid.Request("input has both updates and the fields of a single relationship; send one or the other")
	case in.Updates != nil:
		return in.Updates, nil
	case in.Relationship != nil:
		return []pdp.Relationship{*in.Relationship}, nil
	}
	return []pdp.Relationship{{}}, nil // The schema names the first field that it lacks.
}

// readWrite reads the {"input": {…}} of a write, which has no unknown keys.
func readWrite[In any](body []byte, values json.Options) (none In, _ error) {
	var envelope struct {
		Input *In `json:"input"`
	}
	if err := decode(body, &envelope, inputWording, values, json.RejectUnknownMembers(true)); err != nil {
		return none, err
	}
	if envelope.Input == nil {
		return none, errNoInput
	}
	return *envelope.Input, nil
}

func refuseMisspelt(others otherKeys, object reflect.Type) error {
	if len(others) == 0 {
		return nil
	}
	known := keysOf(object)
	for _, key := range slices.Sorted(maps.Keys(others)) {
		if hint := spellingHint(key, known); hint != "" {
			return invalid.Request("unknown key %.100q%s", key, hint)
		}
	}
	return nil
}

// spellingHint ends the message about an unknown key, if that is a known one in another spelling.
func spellingHint(key string, known []string) string {
	plain := strings.ReplaceAll(key, "_", "")
	if i := slices.IndexFunc(known, func(name string) bool { return strings.EqualFold(plain, name) }); i >= 0 {
		return "; it is spelled " + known[i]
	}
	return ""
}

var inputWording = wording{
	place: inputPlace, aString: "a string", anObject: "a JSON object",
	unknownKey: func(at jsontext.Pointer, known []string) error {
		key := at.LastToken()
		if at.Parent().LastToken() == "caveat" {
			return errUnknownKey(inputPlace(at.Parent()), key, known)
		}
		update, _ := cutUpdate(at)
		return invalid.Request("%sunknown key %.100q%s", update, key, spellingHint(key, known))
	},
}

// inputPlace writes /input/updates/0/relation as "updates[0]: relation".
func inputPlace(at jsontext.Pointer) string {
	update, rest := cutUpdate(at)
	if rest == "" {
		return update + "a relationship"
	}
	return update + strings.TrimPrefix(place(rest), "input.")
}

// cutUpdate returns the start of a message about an item of updates, and the place within it.
func cutUpdate(at jsontext.Pointer) (update string, rest jsontext.Pointer) {
	inList, ok := strings.CutPrefix(string(at), "/input/updates/")
	if !ok {
		return "", at
	}
	number, _, _ := strings.Cut(inList, "/")
	return fmt.Sprintf("updates[%s]: ", number), jsontext.Pointer(inList[len(number):])
}
