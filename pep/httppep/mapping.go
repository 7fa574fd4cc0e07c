package httppep

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/zentodo/zentodo/authzen"
)

var errNoSubject = errors.New("Mapping.Subject gave a subject without a type or an id")

// Mapping says who asks, and in what circumstances, in every question and filter
// of an [Enforcer]. Either function may be nil, and may be called several times
// in a request. After an error from one, the PDP is not asked: an
// [*authzen.Error] gives the refusal's status and message, and any other is a 500.
type Mapping struct {
	// Subject takes the place of [Caller.Subject], which calls everyone a user.
	// For an agent that acts for a user, return that user, so that their bans bind
	// it, and name the agent in Context, under "actor".
	Subject func(*Caller) (authzen.Subject, error)
	// Context gives AuthZEN's context, such as the time or the client's address.
	// It finds the caller with [CallerOf].
	Context func(*http.Request) (map[string]any, error)
}

func (m *Mapping) subjectOf(caller *Caller) (authzen.Subject, error) {
	if m == nil || m.Subject == nil {
		return caller.Subject(), nil
	}
	subject, err := m.Subject(caller)
	if err != nil {
		return authzen.Subject{}, fmt.Errorf("Mapping.Subject: %w", err)
	}
	if subject.Type == "" || subject.ID == "" {
		return authzen.Subject{}, errNoSubject
	}
	return subject, nil
}

func (m *Mapping) contextOf(r *http.Request) (map[string]any, error) {
	if m == nil || m.Context == nil {
		return nil, nil
	}
	context, err := m.Context(r)
	if err != nil {
		return nil, fmt.Errorf("Mapping.Context: %w", err)
	}
	return context, nil
}

// withContext lays the shared context over each item's own, which in a batch
// would replace it whole, and so hide an agent from the rules that narrow it.
func withContext(items []authzen.Item, shared map[string]any) []authzen.Item {
	if len(shared) == 0 {
		return items
	}
	items = slices.Clone(items)
	for i, item := range items {
		if item.Context != nil {
			items[i].Context = maps.Clone(item.Context)
			maps.Copy(items[i].Context, shared)
		}
	}
	return items
}
