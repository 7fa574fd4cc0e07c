package spicedb

import (
	"context"
	"errors"
	"iter"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// String names the SpiceDB. Its URL has no credentials.
func (c *Client) String() string { return "SpiceDB at " + c.url }

// Snapshot is one revision, which can be read for as long as SpiceDB keeps it.
type Snapshot struct {
	client *Client
	schema Schema
	at     consistency
}

// Snapshot returns the latest revision.
func (c *Client) Snapshot(ctx context.Context) (s Snapshot, err error) {
	s.client = c
	s.schema, err = c.ReadSchema(ctx)
	if err != nil || s.schema == (Schema{}) {
		return s, err
	}
	reply, err := call[struct {
		At token `json:"readAt"`
	}](ctx, c, "/v1/schema/read", message{})
	s.at.AtExactSnapshot = reply.At
	return s, err
}

// Whole fails in the middle of a load, and in a SpiceDB that has lost what a
// database with these notes was used with.
func (s Snapshot) Whole(ctx context.Context, noted graph.Notes) error {
	if s.schema == (Schema{}) && noted.Remote != nil {
		return errSchemaGone
	}
	open, err := s.Serves(ctx)
	if err == nil && s.schema.Ours && !open {
		err = errLoading
	}
	return err
}

// Serves reports whether there is a gate, and it is open.
func (s Snapshot) Serves(ctx context.Context) (bool, error) {
	if !s.schema.Ours {
		return false, nil
	}
	closed, err := s.client.exists(ctx, s.at, tuple.Selection(gate))
	return !closed, err
}

var errEnough = errors.New("the reader has stopped")

// All streams the relationships, in no order.
func (s Snapshot) All(ctx context.Context) iter.Seq2[tuple.Stored, error] {
	type page struct {
		Relationships []relationship `json:"relationships"`
		Cursor        token          `json:"afterResultCursor"`
	}
	return func(yield func(tuple.Stored, error) bool) {
		if s.schema == (Schema{}) {
			return
		}
		request := message{"consistency": s.at}
		take := func(p *page) error {
			for _, r := range p.Relationships {
				if r.Resource.Type != markType && !yield(r.decode()) {
					return errEnough
				}
			}
			request["optionalCursor"] = p.Cursor
			return nil
		}
		var err error
		for size := MaxUpdates; size > 0; size /= 10 { // With much context, a full page is too large for gRPC.
			request["optionalLimit"] = size
			err = stream(ctx, s.client, "/v1/relationships/exportbulk", request, take)
			if !statusOf(err).tooLarge() {
				break
			}
		}
		if err != nil && !errors.Is(err, errEnough) {
			yield(tuple.Stored{}, err)
		}
	}
}
