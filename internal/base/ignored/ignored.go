// Package ignored finds the keys that a request has beside "properties" instead
// of inside it. It reads the body again, so that only explanations pay for it.
package ignored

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
	maxKeys      = 3
	maxKeyLength = 60
)

// item has the ignored keys of each part, and nil for a part that was not sent.
type item struct{ subject, action, resource []string }

type sentItem struct {
	Subject  map[string]jsontext.Value `json:"subject"`
	Action   map[string]jsontext.Value `json:"action"`
	Resource map[string]jsontext.Value `json:"resource"`
}

// over returns the item's keys, with those of defaults for the parts that it lacks.
func (s sentItem) over(defaults item) item {
	return item{
		subject:  others(s.Subject, defaults.subject, "subject", "type", "id", "identity"),
		action:   others(s.Action, defaults.action, "action", "name"),
		resource: others(s.Resource, defaults.resource, "resource", "type", "id", "ownerID", "userID"),
	}
}

func others(part map[string]jsontext.Value, byDefault []string, label string, read ...string) (keys []string) {
	if part == nil {
		return byDefault
	}
	for _, key := range slices.Sorted(maps.Keys(part)) {
		if key != "properties" && !slices.Contains(read, key) && len(keys) < maxKeys {
			keys = append(keys, fmt.Sprintf("%s.%.*s", label, maxKeyLength, key))
		}
	}
	return keys
}

// Note returns an explained decision with the ignored keys of its request's
// body, which has been parsed before.
func Note(decision authzen.Decision, body []byte) authzen.Decision {
	var sent sentItem
	if json.Unmarshal(body, &sent) != nil {
		return decision
	}
	return sent.over(item{}).note(decision)
}

// NoteAll does the same in place for a batch, whose keys are those from [authzen.ParseBatch].
func NoteAll(decisions []authzen.Decision, body []byte, keys []string) {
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
	defaults := batch.over(item{})
	for i := range min(len(decisions), len(items)) {
		decisions[i] = items[i].over(defaults).note(decisions[i])
	}
}

func (i item) note(decision authzen.Decision) authzen.Decision {
	reason, explained := decision.Context["reason"].(string)
	keys := slices.Concat(i.resource, i.subject, i.action)
	if !explained || len(keys) == 0 {
		return decision
	}
	keys = keys[:min(len(keys), maxKeys)]
	decision.Context = maps.Clone(decision.Context)
	decision.Context["ignored"] = keys
	decision.Context["reason"] = fmt.Sprintf(`%s Ignored for standing outside "properties": %s.`, reason, strings.Join(keys, ", "))
	return decision
}
