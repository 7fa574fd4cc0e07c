package todo

import (
	"context"
	"net/http"
	"slices"
)

// nameFinder is a [Team] that can tell when a name fits more than one user.
type nameFinder interface {
	Named(ctx context.Context, name string) (subjects []string, err error)
}

// namesakes returns the users whom a name fits, besides the one whom it was taken for.
func (h handlers) namesakes(ctx context.Context, name, subject string) ([]string, error) {
	finder, ok := h.team.(nameFinder)
	if !ok {
		return nil, nil
	}
	subjects, err := finder.Named(ctx, name)
	return slices.DeleteFunc(subjects, func(s string) bool { return s == subject }), err
}

// checkUnambiguous keeps a change from reaching one user while it was meant for
// another. Its refusal names a user, so call it only after the PDP's yes.
func (h handlers) checkUnambiguous(ctx context.Context, name, subject string) error {
	others, err := h.namesakes(ctx, name, subject)
	if len(others) > 0 {
		return refusal(http.StatusConflict,
			"%q could mean another user, whose subject id is %q: it is one of their names, or differs only in case from one", name, others[0])
	}
	return err
}
