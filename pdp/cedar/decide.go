package cedar

import (
	"context"
	"net/http"
	"sync"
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
	asker rules.Asker
	// timed is set where the defaults are large, and slowTime is then the
	// time that slow items have taken.
	timed    bool
	slowTime time.Duration
}

// spareBatches lets single decisions reuse their memory.
var spareBatches = sync.Pool{New: func() any { return new(Batch) }}

// Decide answers a valid request. With explain, the decision gives its reason
// and the rules that made it.
func (e *Engine) Decide(request authzen.Request, explain bool) authzen.Decision {
	b := spareBatches.Get().(*Batch)
	b.asker.Begin(context.Background(), e.policy, rules.Facts{}, authzen.Item{
		Subject: &request.Subject, Action: &request.Action, Resource: &request.Resource, Context: request.Context}, explain)
	decision := b.decide(authzen.Item{})
	b.asker.End()
	spareBatches.Put(b)
	return decision
}

// Batch returns a batch with the given defaults. Each of their values is
// converted once at most, so they must not change while the batch is in use.
func (e *Engine) Batch(defaults authzen.Item, explain bool) *Batch {
	shared := authzen.Batch{Items: []authzen.Item{defaults}}.Request(0)
	b := &Batch{timed: weight([]any{shared.Subject.Properties, shared.Action.Properties, shared.Resource.Properties, shared.Context}, largeDefaults) > largeDefaults}
	b.asker.Begin(context.Background(), e.policy, rules.Facts{}, defaults, explain)
	return b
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
		return b.decide(item)
	}
	if b.slowTime > maxSlowTime {
		return authzen.Failed(errBatchTooSlow)
	}
	start := time.Now()
	decision := b.decide(item)
	if took := time.Since(start); took > slowItem {
		// One item may be slow because it is the first to convert a default.
		b.slowTime += min(took, maxSlowTime/10)
	}
	return decision
}

func (b *Batch) decide(item authzen.Item) authzen.Decision {
	verdict, err := b.asker.Judge(item)
	if err != nil {
		return authzen.Failed(err)
	}
	return b.asker.Decision(verdict, authzen.Decision{})
}
