package authzen

import "context"

// MaxBatchItems is the size of the largest batch.
const MaxBatchItems = 10_000

// BatchEvaluator answers several questions at once, in their order. An item
// that has no answer is a [Failed] decision; an error means that none has.
type BatchEvaluator interface {
	EvaluateBatch(ctx context.Context, batch Batch) ([]Decision, error)
}

// Batch is a list of questions with shared defaults.
type Batch struct {
	Defaults Item
	Items    []Item
	Semantic Semantic
}

// Item is one question of a batch. A nil part stands for the default, and any
// other replaces the default whole.
type Item struct {
	Subject  *Subject       `json:"subject,omitzero"`
	Action   *Action        `json:"action,omitzero"`
	Resource *Resource      `json:"resource,omitzero"`
	Context  map[string]any `json:"context,omitzero"`
}

// Semantic says where a batch ends. The zero value means [ExecuteAll].
type Semantic string

// The semantics of AuthZEN 1.0.
const (
	ExecuteAll          Semantic = "execute_all"
	DenyOnFirstDeny     Semantic = "deny_on_first_deny"
	PermitOnFirstPermit Semantic = "permit_on_first_permit"
)

// EndsAt reports whether d is the last decision that a batch needs.
func (s Semantic) EndsAt(d Decision) bool {
	return s == DenyOnFirstDeny && !d.Allowed || s == PermitOnFirstPermit && d.Allowed
}

// Request returns item i with the defaults filled in. It may be incomplete.
func (b Batch) Request(i int) Request {
	var r Request
	b.Defaults.copyTo(&r)
	b.Items[i].copyTo(&r)
	return r
}

func (item Item) copyTo(r *Request) {
	if item.Subject != nil {
		r.Subject = *item.Subject
	}
	if item.Action != nil {
		r.Action = *item.Action
	}
	if item.Resource != nil {
		r.Resource = *item.Resource
	}
	if item.Context != nil {
		r.Context = item.Context
	}
}

// Validate checks the batch as a whole. An incomplete item does not fail it.
func (b Batch) Validate() error {
	if len(b.Items) > MaxBatchItems {
		return errBatchTooLarge()
	}
	switch b.Semantic {
	case "", ExecuteAll, DenyOnFirstDeny, PermitOnFirstPermit:
		return nil
	}
	return badRequest("options.evaluations_semantic must be %s, %s or %s",
		ExecuteAll, DenyOnFirstDeny, PermitOnFirstPermit)
}

func errBatchTooLarge() error {
	return badRequest("evaluations has more than %d items", MaxBatchItems)
}
