package cases

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/tools/wire"
)

// answer is what a case compares. The zero value is none.
type answer struct {
	// text is equal for equal answers.
	text string
	// items are those of a batch, and found is the sorted results of a search.
	items []item
	found []string
}

type item struct{ name, decision string }

// decisionAnswer takes a boolean, or a decision object.
func decisionAnswer(value jsontext.Value) (answer, bool) {
	var object map[string]jsontext.Value
	if json.Unmarshal(value, &object) == nil {
		value = object["decision"]
	}
	return answer{text: string(value)}, value.Kind() == 't' || value.Kind() == 'f'
}

// batchAnswer takes an array of decisions, or an object of them by key.
func batchAnswer(value jsontext.Value) (answer, bool) {
	var list []jsontext.Value
	var keyed map[string]jsontext.Value
	var texts []string
	var items []item
	ok := true
	add := func(label, name string, value jsontext.Value) {
		decision, valid := decisionAnswer(value)
		texts, items, ok = append(texts, label+decision.text), append(items, item{name, decision.text}), ok && valid
	}
	if json.Unmarshal(value, &list) == nil {
		for i, value := range list {
			add("", fmt.Sprintf("item %d", i+1), value)
		}
	} else if json.Unmarshal(value, &keyed) == nil {
		for _, key := range slices.Sorted(maps.Keys(keyed)) {
			add(key+": ", fmt.Sprintf("item %q", key), keyed[key])
		}
	}
	return answer{text: "[" + strings.Join(texts, ", ") + "]", items: items}, ok && len(texts) > 0
}

// searchAnswer ignores order, but not repeats.
func searchAnswer(pages ...wire.Page) answer {
	found := slices.Sorted(slices.Values(wire.Names(pages...)))
	return answer{text: fmt.Sprintf("%q", found), found: found}
}

// differences lists the items or results in which got is not want. It never
// shortens an id, since two may differ only at their ends.
func differences(got, want answer, request jsontext.Value) []string {
	if got.text == "" {
		return nil
	}
	return slices.Concat(wrongItems(got.items, want.items, request), beyond("missing", want.found, got.found), beyond("unexpected", got.found, want.found))
}

func wrongItems(got, want []item, request jsontext.Value) (wrong []string) {
	var batch struct {
		Items []jsontext.Value `json:"evaluations"`
	}
	_ = json.Unmarshal(request, &batch) // Where the items have keys, those say which is meant.
	decided := map[string]string{}
	for _, g := range got {
		decided[g.name] = g.decision
	}
	for i, w := range want {
		if decided[w.name] != w.decision {
			line := fmt.Sprintf("%s: got %s, want %s", w.name, cmp.Or(decided[w.name], "nothing"), w.decision)
			if i < len(batch.Items) {
				line += ", for " + wire.WholeLine(string(batch.Items[i]))
			}
			wrong = append(wrong, line)
		}
		delete(decided, w.name)
	}
	for _, g := range got {
		if decided[g.name] != "" {
			wrong = append(wrong, fmt.Sprintf("%s: got %s, want nothing", g.name, g.decision))
		}
	}
	return wrong
}

// beyond labels the names that are in one list more often than in the other.
func beyond(label string, names, others []string) (lines []string) {
	left := map[string]int{}
	for _, name := range others {
		left[name]++
	}
	for _, name := range names {
		switch count, inOthers := left[name]; {
		case count > 0:
			left[name]--
		case inOthers:
			lines = append(lines, fmt.Sprintf("%s repeat of %q", label, name))
		default:
			lines = append(lines, fmt.Sprintf("%s %q", label, name))
		}
	}
	return lines
}
