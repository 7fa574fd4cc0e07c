package spicedb

import (
	"context"
	"iter"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// Importer replaces all that a SpiceDB has: [Importer.Close], [Importer.Replace],
// and then [Importer.Open]. It can start again after any failure.
type Importer struct {
	client *Client
	schema *graph.Policy
	// text is the schema to write, which is empty for an adopted one.
	text   string
	before Schema
}

// NewImporter takes a folder's schema files, or none for the schema that is
// there. It changes nothing yet.
func (c *Client) NewImporter(ctx context.Context, files []policyfile.File) (im *Importer, err error) {
	im = &Importer{client: c}
	if im.before, err = c.ReadSchema(ctx); err != nil {
		return nil, err
	}
	if len(files) == 0 {
		im.schema, err = im.before.load()
	} else if im.before.Foreign() {
		return nil, ErrForeignSchema
	} else if im.schema, err = graph.Load(files); err == nil {
		im.text, err = im.schema.SpiceDB()
	}
	if err != nil {
		return nil, err
	}
	return im, checkPolicy(im.schema)
}

// Check says why SpiceDB could not keep a relationship.
func (im *Importer) Check(s tuple.Stored) error {
	if err := im.schema.Check(s); err != nil {
		return err
	} else if err := checkStoredContext(im.schema, s); err != nil {
		return err
	}
	_, _, err := encodeSized(s)
	return err
}

// gated says that the schema has, or is to get, zentodo's mark.
func (im *Importer) gated() bool { return im.before.Ours || im.text != "" }

// Notes are for the database that goes with the filled SpiceDB.
func (im *Importer) Notes() *graph.RemoteNotes {
	if !im.gated() && im.before.Text == "" {
		return nil
	}
	return &graph.RemoteNotes{Schema: im.text}
}

// Close holds up the questions and writes of all servers.
func (im *Importer) Close(ctx context.Context) error {
	if im.gated() && !im.before.Ours {
		if err := im.client.WriteSchema(ctx, ""); err != nil {
			return err
		}
	}
	return im.mark(ctx, gate, true)
}

// Open lets them go on. Where it never comes, the next server does the same.
func (im *Importer) Open(ctx context.Context) error { return im.mark(ctx, gate, false) }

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
func (im *Importer) mark(ctx context.Context, r tuple.Relationship, there bool) error {
	one := []tuple.Stored{{Relationship: r}}
	if !im.gated() {
		return nil
	} else if there {
		return im.client.Put(ctx, one)
	}
	return im.client.writeInSteps(ctx, one, nil)
}

// One call of an import stays under gRPC's 4 MiB.
const (
	maxImported      = 10_000
	maxImportedBytes = 2 << 20
)

// Replace writes the schema, and makes the given relationships the only ones.
func (im *Importer) Replace(ctx context.Context, all iter.Seq2[tuple.Stored, error]) error {
	if err := im.mark(ctx, halfFilled, true); err != nil {
		return err
	}
	if err := im.clear(ctx); err != nil {
		return err
	}
	if im.text != "" {
		if err := im.client.WriteSchema(ctx, im.text); err != nil {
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
			if err := im.client.Import(ctx, batch); err != nil {
				return err
			}
			batch, size = batch[:0], 0
		}
	}
	if len(batch) > 0 {
		if err := im.client.Import(ctx, batch); err != nil {
			return err
		}
	}
	if err := im.outliveZookies(ctx); err != nil {
		return err
	}
	return im.mark(ctx, halfFilled, false)
}

func (im *Importer) clear(ctx context.Context) error {
	there, err := im.before.load()
	if err != nil {
		return err
	}
	for _, name := range there.TypeNames() {
		request := message{"relationshipFilter": filter{ResourceType: name}, "optionalLimit": MaxUpdates, "optionalAllowPartialDeletions": true}
		for more := true; more; {
			reply, err := call[struct {
				Progress string `json:"deletionProgress"`
			}](ctx, im.client, "/v1/relationships/delete", request)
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
func (im *Importer) outliveZookies(ctx context.Context) error {
	request := message{"consistency": message{"minimizeLatency": true}, "relationshipFilter": filterOf(tuple.Selection(gate))}
	for closed := !im.before.Ours; !closed; time.Sleep(100 * time.Millisecond) {
		err := stream(ctx, im.client, "/v1/relationships/read", request, func(*struct{}) error {
			closed = true
			return nil
		})
		if err != nil && !statusOf(err).hasReason("UNKNOWN_DEFINITION") {
			return err
		}
	}
	return nil
}
