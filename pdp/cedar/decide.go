package cedar

import (
	"context"
	"net/http"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/rules"
)

// A shared value is converted once, but a rule that goes through all of it
// (like, containsAny) does so for each item. These limits keep a batch with
// megabytes of defaults from taking minutes.
const (
	largeDefaults = 4 << 10 // About as many bytes of JSON.
	slowItem      = 100 * time.Microsecond
	maxSlowTime   = 3 * time.Second
)

var errBatchTooSlow = &authzen.Error{
	Status:  http.StatusRequestEntityTooLarge,
	Message: "the rules take too long over this batch's default properties and context; send less of them, or fewer items",
}

// Batch answers questions that share parts. It is for one goroutine.
type Batch struct {
	asker *rules.Asker
	// timed is set where the defaults are large, and slowTime is then the
	// time that slow items have taken.
	timed    bool
	slowTime time.Duration
}

// Decide answers a valid request. With explain, the decision gives its reason
// and the rules that made it.
func (e *Engine) Decide(request authzen.Request, explain bool) authzen.Decision {
	parts := authzen.Item{Subject: &request.Subject, Action: &request.Action, Resource: &request.Resource, Context: request.Context}
	return decide(rules.NewAsker(context.Background(), e.policy, rules.Facts{}, parts, explain), authzen.Item{})
}

// Batch returns a batch with the given defaults. Each of their values is
// converted once at most, so they must not change while the batch is in use.
func (e *Engine) Batch(defaults authzen.Item, explain bool) *Batch {
	shared := authzen.Batch{Items: []authzen.Item{defaults}}.Request(0)
	size := weight([]any{shared.Subject.Properties, shared.Action.Properties, shared.Resource.Properties, shared.Context}, largeDefaults)
	return &Batch{asker: rules.NewAsker(context.Background(), e.policy, rules.Facts{}, defaults, explain), timed: size > largeDefaults}
}

// weight estimates the size of a value, and stops counting beyond most.
func weight(value any, most int) int {
	total := 2
	switch value := value.(type) {
	case nil, bool, int:
	case string:
		total += len(value)
	case authzen.Number:
		total += len(value)
	case []any:
		for i := 0; i < len(value) && total <= most; i++ {
			total += weight(value[i], most-total)
		}
	case map[string]any:
		for name, member := range value {
			if total > most {
				break
			}
			total += len(name) + weight(member, most-total)
		}
	default:
		text, _ := json.Marshal(value) // A value that is not JSON fails when a rule reads it.
		total += len(text)
	}
	return total
}

// Decide answers one item, which must be valid with the defaults filled in.
// Once large defaults have cost the rules seconds, the remaining items are
// [authzen.Failed].
func (b *Batch) Decide(item authzen.Item) authzen.Decision {
	if !b.timed {
		return decide(b.asker, item)
	}
	if b.slowTime > maxSlowTime {
		return authzen.Failed(errBatchTooSlow)
	}
	start := time.Now()
	decision := decide(b.asker, item)
	if took := time.Since(start); took > slowItem {
		// One item may be slow because it is the first to convert a default.
		b.slowTime += min(took, maxSlowTime/10)
	}
	return decision
}

func decide(asker *rules.Asker, item authzen.Item) authzen.Decision {
	verdict, err := asker.Judge(item)
	if err != nil {
		return authzen.Failed(err)
	}
	return asker.WithUserReason(asker.Decision(verdict, authzen.Decision{}), nil)
}
