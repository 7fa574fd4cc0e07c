package syntax

import (
	"bytes"
	"maps"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/pdp/policyfile"
)

// RefuseJSONPolicy reports a file that has rules in Cedar's JSON form, and
// whether it did.
func RefuseJSONPolicy(file policyfile.File, mistakes *policyfile.Errors) bool {
	if !isJSONPolicy(file.Text) {
		return false
	}
	mistakes.Add(file.At(0), "this is a policy in Cedar's JSON form, which is not read; "+
		`make a .cedar file of it with "cedar translate-policy --direction json-to-cedar"`)
	return true
}

// isJSONPolicy knows one rule, a list of them, an object of them by id, and a policy set.
func isJSONPolicy(text []byte) bool {
	// Files of entities may be large, and few have both words.
	if !bytes.Contains(text, []byte(`"effect"`)) || !bytes.Contains(text, []byte(`"op"`)) {
		return false
	}
	var whole any
	if json.Unmarshal(text, &whole) != nil {
		return false
	}
	set, _ := whole.(map[string]any)
	candidates := slices.Concat([]any{whole}, elementsOf(whole), elementsOf(set["staticPolicies"]), elementsOf(set["templates"]))
	return slices.ContainsFunc(candidates, isJSONRule)
}

func elementsOf(v any) []any {
	if object, isObject := v.(map[string]any); isObject {
		return slices.Collect(maps.Values(object))
	}
	list, _ := v.([]any)
	return list
}

func isJSONRule(v any) bool {
	rule, _ := v.(map[string]any)
	for _, part := range []string{"principal", "action", "resource"} {
		if scope, _ := rule[part].(map[string]any); scope["op"] == nil {
			return false
		}
	}
	return rule["effect"] == "permit" || rule["effect"] == "forbid"
}
