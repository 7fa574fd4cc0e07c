package spicedb

import (
	"context"
	"errors"
	"iter"
	"time"

	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// String names the SpiceDB. Its URL has no credentials.
func (c *Client) String() string { return "SpiceDB at " + c.url }

// Moment is one revision, which can be read for as long as SpiceDB keeps it.
type Moment struct {
	client *Client
	schema Schema
	at     consistency
}

// Now returns the latest revision.
func (c *Client) Now(ctx context.Context) (m Moment, err error) {
	m.client = c
	if m.schema, err = c.ReadSchema(ctx); err != nil || m.schema == (Schema{}) {
		return m, err
	}
	reply, err := call[struct {
		At token `json:"readAt"`
	}](ctx, c, "/v1/schema/read", message{})
	m.at.AtExactSnapshot = reply.At
	return m, err
}

// Whole fails in the middle of a load, and in a SpiceDB that has lost what a
// database with these notes was used with.
func (m Moment) Whole(ctx context.Context, noted graph.Notes) error {
	if m.schema == (Schema{}) && noted.Remote != nil {
		return errSchemaGone
	}
	open, err := m.Serves(ctx)
	if err == nil && m.schema.Ours && !open {
		err = errLoading
	}
	return err
}

// Serves reports whether there is a gate, and it is open.
func (m Moment) Serves(ctx context.Context) (bool, error) {
	if !m.schema.Ours {
		return false, nil
	}
	closed, err := m.client.exists(ctx, m.at, tuple.Selection(gate))
	return !closed, err
}

var errEnough = errors.New("the reader has stopped")

// All streams the relationships, in no order.
func (m Moment) All(ctx context.Context) iter.Seq2[tuple.Stored, error] {
	type page struct {
		Relationships []relationship `json:"relationships"`
		Cursor        token          `json:"afterResultCursor"`
	}
	return func(yield func(tuple.Stored, error) bool) {
		if m.schema == (Schema{}) {
			return
		}
		request := message{"consistency": m.at}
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
			err = stream(ctx, m.client, "/v1/relationships/exportbulk", request, take)
			if !statusOf(err).tooLarge() {
				break
			}
		}
		if err != nil && !errors.Is(err, errEnough) {
			yield(tuple.Stored{}, err)
		}
	}
}

// Filling replaces all that a SpiceDB has: [Filling.Close], [Filling.Replace],
// and then [Filling.Open]. It can start again after any failure.
type Filling struct {
	client *Client
	schema *graph.Policy
	// text is the schema to write, which is empty for an adopted one.
	text   string
	before Schema
}

// NewFilling takes a folder's schema files, or none for the schema that is
// there. It changes nothing yet.
func (c *Client) NewFilling(ctx context.Context, files []policyfile.File) (f *Filling, err error) {
	f = &Filling{client: c}
	if f.before, err = c.ReadSchema(ctx); err != nil {
		return nil, err
	}
	if len(files) == 0 {
		f.schema, err = f.before.load()
	} else if f.before.Foreign() {
		return nil, ErrForeignSchema
	} else if f.schema, err = graph.Load(files); err == nil {
		f.text, err = f.schema.SpiceDB()
	}
	if err != nil {
		return nil, err
	}
	return f, checkPolicy(f.schema)
}

func (s Schema) load() (*graph.Policy, error) {
	return graph.Load([]policyfile.File{{Path: facts.RemoteSchemaFile, Text: []byte(s.Text)}})
}

// Check says why SpiceDB could not keep a relationship.
func (f *Filling) Check(s tuple.Stored) error {
	if err := f.schema.Check(s); err != nil {
		return err
	} else if err := checkStoredContext(f.schema, s); err != nil {
		return err
	}
	_, _, err := encodeSized(s)
	return err
}

// gated says that the schema has, or is to get, zentodo's mark.
func (f *Filling) gated() bool { return f.before.Ours || f.text != "" }

// Notes are for the database that goes with the filled SpiceDB.
func (f *Filling) Notes() *graph.RemoteNotes {
	if !f.gated() && f.before.Text == "" {
		return nil
	}
	return &graph.RemoteNotes{Schema: f.text}
}

// Close holds up the questions and writes of all servers.
func (f *Filling) Close(ctx context.Context) error {
	if f.gated() && !f.before.Ours {
		if err := f.client.WriteSchema(ctx, ""); err != nil {
			return err
		}
	}
	return f.mark(ctx, gate, true)
}

// Open lets them go on. Where it never comes, the next server does the same.
func (f *Filling) Open(ctx context.Context) error { return f.mark(ctx, gate, false) }

// halfFilled is there while only some of an import is. It keeps a server with
// another database from opening the gate.
var halfFilled = tuple.Relationship{ResourceType: markType, ResourceID: "import", Relation: gate.Relation, SubjectType: markType, SubjectID: "import"}

const errHalfFilled = mismatch("SpiceDB has only a part of an import; if zentodo import was interrupted, run it again, with the same settings")

func (c *Client) refuseHalfFilled(ctx context.Context) error {
	half, err := c.exists(ctx, latest, tuple.Selection(halfFilled))
	if half {
		return errHalfFilled
	}
	return err
}

// mark writes or deletes one of the mark's relationships, where there is a mark.
func (f *Filling) mark(ctx context.Context, r tuple.Relationship, there bool) error {
	one := []tuple.Stored{{Relationship: r}}
	if !f.gated() {
		return nil
	} else if there {
		return f.client.Put(ctx, one)
	}
	return f.client.writeInSteps(ctx, one, nil)
}

// One call of an import stays under gRPC's 4 MiB.
const (
	maxImported      = 10_000
	maxImportedBytes = 2 << 20
)

// Replace writes the schema, and makes the given relationships the only ones.
func (f *Filling) Replace(ctx context.Context, all iter.Seq2[tuple.Stored, error]) error {
	if err := f.mark(ctx, halfFilled, true); err != nil {
		return err
	}
	if err := f.clear(ctx); err != nil {
		return err
	}
	if f.text != "" {
		if err := f.client.WriteSchema(ctx, f.text); err != nil {
			return err
		}
	}
	var batch []tuple.Stored
	size := 0
	for s, err := range all {
		if err != nil {
			return err
		}
		// As protobuf, a context can take several times its text.
		batch, size = append(batch, s), size+len(s.String())+6*len(s.Context)
		if len(batch) == maxImported || size >= maxImportedBytes {
			if err := f.client.Import(ctx, batch); err != nil {
				return err
			}
			batch, size = batch[:0], 0
		}
	}
	if len(batch) > 0 {
		if err := f.client.Import(ctx, batch); err != nil {
			return err
		}
	}
	if err := f.outliveZookies(ctx); err != nil {
		return err
	}
	return f.mark(ctx, halfFilled, false)
}

func (f *Filling) clear(ctx context.Context) error {
	there, err := f.before.load()
	if err != nil {
		return err
	}
	for _, name := range there.TypeNames() {
		request := message{"relationshipFilter": filter{ResourceType: name}, "optionalLimit": MaxUpdates, "optionalAllowPartialDeletions": true}
		for more := true; more; {
			reply, err := call[struct {
				Progress string `json:"deletionProgress"`
			}](ctx, f.client, "/v1/relationships/delete", request)
			if err != nil {
				return err
			}
			more = reply.Progress == "DELETION_PROGRESS_PARTIAL"
		}
	}
	return nil
}

// outliveZookies waits until SpiceDB's choice for an old zookie, a revision of
// some seconds ago, is no longer from before the gate closed.
func (f *Filling) outliveZookies(ctx context.Context) error {
	request := message{"consistency": message{"minimizeLatency": true}, "relationshipFilter": filterOf(tuple.Selection(gate))}
	for closed := !f.before.Ours; !closed; time.Sleep(100 * time.Millisecond) {
		err := stream(ctx, f.client, "/v1/relationships/read", request, func(*struct{}) error {
			closed = true
			return nil
		})
		if err != nil && !statusOf(err).hasReason("UNKNOWN_DEFINITION") {
			return err
		}
	}
	return nil
}
