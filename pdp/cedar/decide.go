package cedar

import (
	"net/http"
	"sync"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/zentodo/zentodo/authzen"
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
	question    question
	explain     bool
	shared, own parts
	// timed is set where the defaults are large, and slowTime is then the
	// time that slow items have taken.
	timed    bool
	slowTime time.Duration
}

type parts struct{ subject, action, resource, context part }

// spareBatches lets single decisions reuse their memory.
var spareBatches = sync.Pool{New: func() any { return new(Batch) }}

// Decide answers a valid request. With explain, the decision gives its reason
// and the rules that made it.
func (e *Engine) Decide(request authzen.Request, explain bool) authzen.Decision {
	b := spareBatches.Get().(*Batch)
	b.question.engine, b.explain = e, explain
	b.shared.subject.setSubject(e.store, &request.Subject)
	b.shared.action.setAction(&request.Action)
	b.shared.resource.setResource(e.store, &request.Resource)
	b.shared.context.setContext(request.Context)
	decision := b.decide(authzen.Item{})
	spareBatches.Put(b)
	return decision
}

// Batch returns a batch with the given defaults. Each of their values is
// converted once at most, so they must not change while the batch is in use.
func (e *Engine) Batch(defaults authzen.Item, explain bool) *Batch {
	b := &Batch{question: question{engine: e}, explain: explain}
	b.shared.set(defaults, &b.question)
	s := &b.shared
	b.timed = weight([]any{s.subject.properties, s.action.properties, s.resource.properties, s.context.properties}, largeDefaults) > largeDefaults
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
	q, shared := &b.question, &b.shared
	q.subject, q.action, q.resource, q.context = &shared.subject, &shared.action, &shared.resource, &shared.context
	b.own.set(item, q)
	v := q.decide()
	if b.explain {
		return q.explain(v)
	}
	return authzen.Decision{Allowed: v.allowed}
}

// set takes the parts that item has, and makes them those of q.
func (p *parts) set(item authzen.Item, q *question) {
	if item.Subject != nil {
		p.subject.setSubject(q.engine.store, item.Subject)
		q.subject = &p.subject
	}
	if item.Action != nil {
		p.action.setAction(item.Action)
		q.action = &p.action
	}
	if item.Resource != nil {
		p.resource.setResource(q.engine.store, item.Resource)
		q.resource = &p.resource
	}
	if item.Context != nil {
		p.context.setContext(item.Context)
		q.context = &p.context
	}
}
