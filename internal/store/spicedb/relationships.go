package spicedb

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// MaxUpdates is the most that SpiceDB takes in one write, unless it is told otherwise.
const MaxUpdates = 1000

type update struct {
	Operation    string       `json:"operation"`
	Relationship relationship `json:"relationship"`
	size         int
}

// updatesOf has one update for each relationship, as SpiceDB wants. The last word counts.
func updatesOf(remove, add []tuple.Stored) ([]update, error) {
	var updates []update
	places := map[tuple.Relationship]int{}
	for i, s := range slices.Concat(remove, add) {
		u := update{Operation: "OPERATION_TOUCH"}
		if i < len(remove) {
			u.Operation, s.Terms = "OPERATION_DELETE", tuple.Terms{}
		}
		var err error
		if u.Relationship, u.size, err = encodeSized(s); err != nil {
			return nil, err
		}
		if place, known := places[s.Relationship]; known {
			updates[place] = u
		} else {
			places[s.Relationship], updates = len(updates), append(updates, u)
		}
	}
	return updates, nil
}

var errNoToken = errors.New("the reply has no token, so it is not SpiceDB's")

// write is one transaction.
func (c *Client) write(ctx context.Context, updates []update, preconditions []message) (zookie string, err error) {
	reply, err := call[struct {
		At token `json:"writtenAt"`
	}](ctx, c, "/v1/relationships/write", message{"updates": updates, "optionalPreconditions": preconditions})
	if err == nil && reply.At.Token == "" {
		err = errNoToken
	}
	return reply.At.Token, err
}

// delete is one transaction, however many it deletes.
func (c *Client) delete(ctx context.Context, s tuple.Selection, preconditions []message) (zookie string, err error) {
	reply, err := call[struct {
		At       token  `json:"deletedAt"`
		Progress string `json:"deletionProgress"`
	}](ctx, c, "/v1/relationships/delete", message{"relationshipFilter": filterOf(s), "optionalPreconditions": preconditions})
	if err == nil && reply.Progress != "DELETION_PROGRESS_COMPLETE" {
		err = errors.New("SpiceDB deleted only some of the relationships")
	}
	return reply.At.Token, err
}

func (c *Client) read(ctx context.Context, at consistency, s tuple.Selection, each func(tuple.Stored)) error {
	type result struct {
		Relationship relationship `json:"relationship"`
	}
	return stream(ctx, c, "/v1/relationships/read", message{"consistency": at, "relationshipFilter": filterOf(s)}, func(r *result) error {
		stored, err := r.Relationship.decode()
		if err == nil {
			each(stored)
		}
		return err
	})
}

func (c *Client) exists(ctx context.Context, at consistency, s tuple.Selection) (found bool, err error) {
	request := message{"consistency": at, "relationshipFilter": filterOf(s), "optionalLimit": 1}
	err = stream(ctx, c, "/v1/relationships/read", request, func(*struct{}) error {
		found = true
		return nil
	})
	return found, err
}

// Put writes relationships, whether or not they are there, in as many transactions as it takes.
func (c *Client) Put(ctx context.Context, relationships []tuple.Stored) error {
	return c.writeInSteps(ctx, nil, relationships)
}

func (c *Client) writeInSteps(ctx context.Context, remove, add []tuple.Stored) error {
	updates, err := updatesOf(remove, add)
	if err != nil {
		return err
	}
	for len(updates) > 0 {
		some := firstBatch(updates)
		if _, err := c.write(ctx, some, nil); err != nil {
			return err
		}
		updates = updates[len(some):]
	}
	return nil
}

// Import writes some thousands of relationships in one transaction. It is faster
// than [Client.Put], and fails if one of them is there already.
func (c *Client) Import(ctx context.Context, relationships []tuple.Stored) (err error) {
	encoded := make([]relationship, len(relationships))
	for i, s := range relationships {
		if encoded[i], err = encode(s); err != nil {
			return err
		}
	}
	reply, err := call[struct {
		Loaded string `json:"numLoaded"`
	}](ctx, c, "/v1/relationships/importbulk", message{"relationships": encoded})
	if err == nil && reply.Loaded != strconv.Itoa(len(encoded)) {
		err = fmt.Errorf("SpiceDB took %q of %d relationships", reply.Loaded, len(encoded))
	}
	return err
}
