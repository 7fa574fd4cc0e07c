package spicedb

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

const (
	// maxWrite is how long a write may read, and begin new steps. Other writes,
	// revocations too, wait ten seconds for it and then fail.
	maxWrite = 6 * time.Second
	// maxStep bounds one transaction, which may delete any number by a filter.
	maxStep = 30 * time.Second
)

var (
	errTooLong = unavailable(fmt.Sprintf("SpiceDB did not get through the write in %v, and other writes must have their turn; "+
		"deleted objects may have lost some of their grants; send it again, with fewer objects or filters at once", maxWrite))
	errWithEntities = invalid.Request("entities are in the database and relationships in SpiceDB, so one write cannot change both as a whole; send two")
	errTooMany      = invalid.Request("SpiceDB changes at most %d relationships in one write, and a write is never split; send smaller ones, or one filter alone", MaxUpdates)
	errBannedEntity = invalid.Request("an object has an entity in the database, and relationships in SpiceDB that can deny, and no order of deleting them is safe; " +
		"delete its relationships in one write and its entity in another, in the order that suits your rules")
)

// Write implements [facts.Remote].
func (s *Store) Write(ctx context.Context, schema *graph.Policy, edit facts.Edit, commitEntities func() error) (zookie string, err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, maxWrite, errTooLong)
	defer cancel()
	for r := range edit.Added() {
		if err := checkStoredContext(schema, r); err != nil {
			return "", err
		}
	}
	selections := edit.Selections
	if edit.Delete != nil {
		selections = append(selections, *edit.Delete)
	}
	if commitEntities != nil && !edit.OnlyObjects {
		return "", errWithEntities
	} else if err := s.writeTombstones(ctx, schema, selections, plain(edit.Remove)); err != nil {
		return "", err
	}
	add := slices.Collect(edit.Added())
	switch {
	case edit.OnlyObjects:
		return s.deleteObjects(ctx, schema, selections, commitEntities)
	case len(add)+len(edit.Remove) == 0 && len(selections) == 1 && (selections[0].SubjectType != "" || selections[0].SubjectRelation == ""):
		return s.delete(ctx, selections[0])
	default:
		var narrow []tuple.Selection
		for _, selection := range selections {
			narrow = append(narrow, schema.Covered(selection)...)
		}
		remove, err := s.find(ctx, narrow)
		if err != nil {
			return "", err
		}
		return s.change(ctx, append(remove, plain(edit.Remove)...), add)
	}
}

// deleteObjects takes the grants first, so that no step grants more than the
// start did. The last step is whole: the bans, or the entities.
func (s *Store) deleteObjects(ctx context.Context, schema *graph.Policy, selections []tuple.Selection, commitEntities func() error) (string, error) {
	var granting, denying []tuple.Selection
	for _, selection := range selections {
		grants, bans := schema.Narrow(selection)
		granting, denying = append(granting, grants...), append(denying, bans...)
	}
	bans, err := s.find(ctx, denying)
	if err != nil {
		return "", err
	} else if len(bans) > 0 && commitEntities != nil {
		return "", errBannedEntity
	}
	if err := s.deleteAll(ctx, granting); err != nil {
		return "", err
	}
	zookie, err := s.change(ctx, bans, nil)
	if err == nil && commitEntities != nil {
		err = commitEntities()
	}
	return zookie, err
}

// deleteAll reads first, as most selections are empty and each filter costs a transaction.
func (s *Store) deleteAll(ctx context.Context, selections []tuple.Selection) error {
	found, err := s.find(ctx, selections)
	if err == nil && len(found) > 0 {
		_, err = s.change(ctx, found, nil)
	}
	if !errors.Is(err, errTooMany) {
		return err
	}
	for _, selection := range selections {
		if _, err := s.delete(ctx, selection); err != nil {
			return err
		}
	}
	return nil
}

// find returns the relationships of some selections, unless they are too many for one write.
func (s *Store) find(ctx context.Context, selections []tuple.Selection) (found []tuple.Stored, err error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var mutex sync.Mutex
	seen := map[tuple.Relationship]bool{}
	keep := func(r tuple.Stored) {
		mutex.Lock()
		defer mutex.Unlock()
		if !seen[r.Relationship] {
			seen[r.Relationship], found = true, append(found, r)
		}
		if len(found) > MaxUpdates {
			stop(errTooMany)
		}
	}
	var reads errgroup.Group
	reads.SetLimit(readsAtOnce)
	for _, selection := range selections {
		if ctx.Err() != nil {
			break
		}
		reads.Go(func() error {
			err := s.whileOpen(ctx, func(bool) error { return s.client.read(ctx, latest, selection, keep) })
			if err != nil {
				stop(err)
			}
			return nil
		})
	}
	_ = reads.Wait() // The first failure is the context's cause.
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	return found, nil
}

func (s *Store) change(ctx context.Context, remove, add []tuple.Stored) (zookie string, err error) {
	updates, err := updatesOf(remove, add)
	if err != nil {
		return "", err
	} else if len(updates) > MaxUpdates {
		return "", errTooMany
	}
	return s.step(ctx, func(ctx context.Context, preconditions []message) (string, error) {
		return s.client.write(ctx, updates, preconditions)
	})
}

func (s *Store) delete(ctx context.Context, selection tuple.Selection) (zookie string, err error) {
	return s.step(ctx, func(ctx context.Context, preconditions []message) (string, error) {
		return s.client.delete(ctx, selection, preconditions)
	})
}

// step makes one request, which no load may overlap: that would undo a revocation.
func (s *Store) step(ctx context.Context, request func(context.Context, []message) (string, error)) (zookie string, err error) {
	if err := context.Cause(ctx); err != nil {
		return "", err
	}
	ctx = context.WithoutCancel(ctx) // To cut it short would leave its outcome open.
	err = s.whileOpen(ctx, func(gated bool) (err error) {
		limited, cancel := context.WithTimeout(ctx, maxStep)
		defer cancel()
		var preconditions []message
		if gated {
			preconditions = unlessLoading
		}
		zookie, err = request(limited, preconditions)
		if statusOf(err).hasReason("WRITE_OR_DELETE_PRECONDITION_FAILURE") {
			return errLoading
		}
		return err
	})
	return zookie, err
}
