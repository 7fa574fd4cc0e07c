package facts

import (
	"context"
	"fmt"
	"net/http"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Put is the relationship API's update. It writes all or none.
func (k *Keeper) Put(ctx context.Context, updates []tuple.Written) (zookie string, err error) {
	if len(updates) == 0 || len(updates) > MaxUpdates {
		return "", &authzen.Error{Status: http.StatusBadRequest, Message: fmt.Sprintf("updates must have from 1 to %d relationships", MaxUpdates)}
	}
	return k.Write(ctx, func(s *State) (edit Edit, err error) {
		var at int
		edit.Add, at, err = s.Graph.Policy().Admit(updates)
		if err != nil && len(updates) > 1 {
			err = &authzen.Error{Status: http.StatusBadRequest, Message: fmt.Sprintf("updates[%d]: %v", at, err)}
		}
		return edit, err
	})
}
