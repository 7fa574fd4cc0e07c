package cases

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/tools/wire"
)

// maxExplainedItems keeps the report of a large batch short.
const maxExplainedItems = 5

type explained struct {
	Decision bool `json:"decision"`
	Context  struct {
		Reason string `json:"reason"`
		Unmet  []struct {
			authzen.Unmet
			// Values keeps its numbers as they were written.
			Values jsontext.Value `json:"values"`
		} `json:"unmet"`
	} `json:"context"`
	Evaluations jsontext.Value `json:"evaluations"`
}

// Reason is one line of the PDP's explanation: its "why", or an "unmet" condition.
type Reason struct {
	Kind string `json:"kind"`
	Text string `json:"text"`
}

// reasons explains the decisions that differ from want.
func reasons(exchange wire.Exchange, want string) []Reason {
	var reply explained
	if exchange.Decode(&reply) != nil {
		return nil
	}
	var list []explained
	var keyed map[string]explained
	var wrong [][]Reason
	wanted := strings.Split(strings.TrimSuffix(strings.TrimPrefix(want, "["), "]"), ", ")
	if json.Unmarshal(reply.Evaluations, &list) == nil {
		for i, item := range list {
			if i >= len(wanted) || wanted[i] != strconv.FormatBool(item.Decision) {
				wrong = append(wrong, item.reasons(exchange, fmt.Sprintf("item %d: ", i+1)))
			}
		}
	} else if json.Unmarshal(reply.Evaluations, &keyed) == nil {
		for _, key := range slices.Sorted(maps.Keys(keyed)) {
			if !slices.Contains(wanted, fmt.Sprintf("%s: %t", key, keyed[key].Decision)) {
				wrong = append(wrong, keyed[key].reasons(exchange, key+": "))
			}
		}
	}
	return append(reply.reasons(exchange, ""), slices.Concat(wrong[:min(len(wrong), maxExplainedItems)]...)...)
}

func (e explained) reasons(exchange wire.Exchange, label string) (all []Reason) {
	if e.Context.Reason != "" {
		all = append(all, Reason{"why", exchange.Line(label + e.Context.Reason)})
	}
	for _, u := range e.Context.Unmet {
		line := fmt.Sprintf("%s:%d %s: %s", u.File, u.Line, u.Rule, u.Condition)
		if len(u.Values) > len("{}") {
			line += ", with " + string(u.Values)
		}
		if len(u.Absent) > 0 {
			line += ", without " + strings.Join(u.Absent, " and ")
		}
		if u.Error != "" {
			line += ", failed: " + u.Error
		}
		all = append(all, Reason{"unmet", exchange.Line(line)})
	}
	return all
}
