package api

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
)

const (
	maxIgnoredKeys      = 3
	maxIgnoredKeyLength = 60
)

// ignoredKeys are the keys that each part of a request has beside "properties"
// instead of inside it.
type ignoredKeys struct{ subject, action, resource []string }

type sentItem struct {
	Subject  map[string]jsontext.Value `json:"subject"`
	Action   map[string]jsontext.Value `json:"action"`
	Resource map[string]jsontext.Value `json:"resource"`
}

// over returns the item's keys, with those of defaults for the parts that it lacks.
func (s sentItem) over(defaults ignoredKeys) ignoredKeys {
	return ignoredKeys{
		subject:  keysBeside(s.Subject, defaults.subject, "subject", "type", "id", "identity"),
		action:   keysBeside(s.Action, defaults.action, "action", "name"),
		resource: keysBeside(s.Resource, defaults.resource, "resource", "type", "id", "ownerID", "userID"),
	}
}

func keysBeside(part map[string]jsontext.Value, byDefault []string, label string, known ...string) (keys []string) {
	if part == nil {
		return byDefault
	}
	for _, key := range slices.Sorted(maps.Keys(part)) {
		if key != "properties" && !slices.Contains(known, key) && len(keys) < maxIgnoredKeys {
			keys = append(keys, fmt.Sprintf("%s.%.*s", label, maxIgnoredKeyLength, key))
		}
	}
	return keys
}

// NoteIgnored adds to an explained decision the keys that its request had beside
// "properties" instead of inside it, and that no rule could therefore read. It
// takes a body that [authzen.ParseRequest] has accepted, and reads it again, so
// that only explanations pay for it.
func NoteIgnored(decision authzen.Decision, body []byte) authzen.Decision {
	var sent sentItem
	if json.Unmarshal(body, &sent) != nil {
		return decision
	}
	return sent.over(ignoredKeys{}).note(decision)
}

// noteIgnoredInBatch does the same in place for a batch, whose keys are those from [authzen.ParseBatch].
func noteIgnoredInBatch(decisions []authzen.Decision, body []byte, keys []string) {
	var batch struct {
		sentItem
		Evaluations jsontext.Value `json:"evaluations"`
	}
	var items []sentItem
	var keyed map[string]sentItem
	if json.Unmarshal(body, &batch) != nil || json.Unmarshal(batch.Evaluations, &items) != nil && json.Unmarshal(batch.Evaluations, &keyed) != nil {
		return
	}
	for _, key := range keys {
		items = append(items, keyed[key])
	}
	defaults := batch.over(ignoredKeys{})
	for i := range min(len(decisions), len(items)) {
		decisions[i] = items[i].over(defaults).note(decisions[i])
	}
}

func (i ignoredKeys) note(decision authzen.Decision) authzen.Decision {
	reason, explained := decision.Context["reason"].(string)
	keys := slices.Concat(i.resource, i.subject, i.action)
	if !explained || len(keys) == 0 {
		return decision
	}
	keys = keys[:min(len(keys), maxIgnoredKeys)]
	decision.Context = maps.Clone(decision.Context)
	decision.Context["ignored"] = keys
	decision.Context["reason"] = fmt.Sprintf(`%s Ignored for standing outside "properties": %s.`, reason, strings.Join(keys, ", "))
	return decision
}
