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
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/rebac"
)

// otherKeys has the members of an object that its struct lacks.
type otherKeys = map[string]jsontext.Value

type questionInput struct {
	rebac.Query
	Zookie string `json:"zookie"`
	// Context keeps its values as they were spelled, so that no number is rounded.
	Context map[string]jsontext.Value `json:"context"`
	Others  otherKeys                 `json:",embed"`
}

var noNullInput = json.WithUnmarshalers(json.UnmarshalFromFunc(func(d *jsontext.Decoder, _ **questionInput) error { return refuseNull(d) }))

// parseRelationshipQuery ignores unknown keys, as a question changes nothing,
// but not a known one that is misspelt.
func parseRelationshipQuery(body []byte) (_ relationshipPolicy, zookie string, err error) {
	var envelope struct {
		Input  *questionInput `json:"input"`
		Others otherKeys      `json:",embed"`
	}
	if err = decode(body, &envelope); err == nil && envelope.Input == nil {
		err = decode(body, &envelope, noNullInput) // An option slows every value, so it is only for the message.
	}
	if err != nil {
		return relationshipPolicy{}, "", inputMisfit(err)
	}
	in := envelope.Input
	if err = refuseMisspelt(envelope.Others, reflect.TypeOf(envelope)); err == nil && in == nil {
		err = errNoInput
	} else if err == nil {
		err = refuseMisspelt(in.Others, reflect.TypeFor[questionInput]())
	}
	if err != nil {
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
		return errTooMany
	}
	switch into := into.(type) {
	case *string:
		return errors.ErrUnsupported
	case **time.Time:
		return readExpiry(d, into)
	case *map[string]any:
		if d.PeekKind() != 'n' {
			return json.UnmarshalDecode(d, into, tuple.SpelledNumbers)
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

var errNoInput = invalid.Request("input is required")

// readWrite reads the {"input": {…}} of a write, which has no unknown keys.
func readWrite[In any](body []byte, values json.Options) (none In, _ error) {
	var envelope struct {
		Input *In `json:"input"`
	}
	if err := decode(body, &envelope, values, json.RejectUnknownMembers(true)); err != nil {
		return none, inputMisfit(err)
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
		if hint := spellingOf(key, known); hint != "" {
			return invalid.Request("unknown key %.100q%s", key, hint)
		}
	}
	return nil
}

// spellingOf ends the message about an unknown key, if that is a known one in another spelling.
func spellingOf(key string, known []string) string {
	plain := strings.ReplaceAll(key, "_", "")
	if i := slices.IndexFunc(known, func(name string) bool { return strings.EqualFold(plain, name) }); i >= 0 {
		return "; it is spelled " + known[i]
	}
	return ""
}

// inputMisfit is [misfit] in the words that the clients of this API know.
func inputMisfit(err error) error {
	fault, ok := errors.AsType[*json.SemanticError](err)
	if !ok {
		return err
	}
	at, item := fault.JSONPointer, ""
	if rest, inList := strings.CutPrefix(string(at), "/input/updates/"); inList {
		number, _, _ := strings.Cut(rest, "/")
		at, item = jsontext.Pointer(rest[len(number):]), fmt.Sprintf("updates[%s]: ", number)
	}
	name := strings.TrimPrefix(place(at), "input.")
	if at == "" {
		name = "a relationship"
	}
	switch key, kind := at.LastToken(), fault.GoType.Kind(); {
	case errors.Is(err, errTooMany):
		return invalid.Request("updates has more than %d relationships", rebac.MaxUpdates)
	case errors.Is(err, json.ErrUnknownName) && at.Parent().LastToken() == "caveat":
		return invalid.Request("%scaveat has the unknown key %.100q; it takes name, context", item, key)
	case errors.Is(err, json.ErrUnknownName):
		return invalid.Request("%sunknown key %.100q%s", item, key, spellingOf(key, keysOf(fault.GoType)))
	case fault.Err != nil && !errors.Is(err, errNull):
		return invalid.Request("%s%s %v", item, name, fault.Err)
	case kind == reflect.String:
		return invalid.Request("%s%s must be a string", item, name)
	case name == "updates":
		return invalid.Request("updates must be an array")
	}
	return invalid.Request("%s%s must be a JSON object", item, name)
}
