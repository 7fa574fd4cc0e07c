package audit

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp"
)

// RecordWrite counts a write of facts, and logs it unless it was refused. One that
// failed is logged, since the database may have taken it without saying so.
func (r *Recorder) RecordWrite(ctx context.Context, change pdp.Change, zookie string, err error) {
	outcome := writeDone
	if refusal, ok := errors.AsType[*authzen.Error](err); ok && refusal.Status < http.StatusInternalServerError {
		outcome = writeRefused
	} else if err != nil {
		outcome = writeFailed
	}
	r.metrics.writes.WithLabelValues(outcome).Inc()
	if r.log == nil || outcome == writeRefused {
		return
	}
	shared := lineFor(ctx, r.name, "")
	l := writeLine{Time: shared.Time, RequestID: shared.RequestID, Result: outcome, PDP: r.name, Zookie: zookie}
	l.Write.Require = list(change.Require, requirementName)
	l.Write.Delete.Entities = list(change.Delete.Entities, refName)
	l.Write.Delete.Relationships = list(change.Delete.Relationships, selectionName)
	l.Write.Delete.Objects = list(change.Delete.Objects, refName)
	l.Write.Delete.Cascade = list(change.Delete.Cascade, func(relation string) string { return relation })
	l.Write.Reset = list(change.Reset, refName)
	l.Write.Put.Entities = list(change.Put.Entities, func(e pdp.Entity) string { return refName(pdp.Ref{Type: e.Type, ID: e.ID}) })
	l.Write.Put.Relationships = list(change.Put.Relationships, relationshipName)
	l.Write.Patch = list(change.Patch, func(p pdp.Patch) string { return refName(pdp.Ref{Type: p.Type, ID: p.ID}) })
	write(r.log, l)
}

const writeDone, writeRefused, writeFailed = "written", "refused", "error"

// writeLine has the shape of the write, with names in place of the facts.
type writeLine struct {
	Time      time.Time `json:"time"`
	RequestID string    `json:"request_id"`
	Write     struct {
		Require names   `json:"require,omitzero"`
		Delete  touched `json:"delete,omitzero"`
		Reset   names   `json:"reset,omitzero"`
		Put     touched `json:"put,omitzero"`
		Patch   names   `json:"patch,omitzero"`
	} `json:"write"`
	Result string `json:"result"`
	PDP    string `json:"pdp"`
	Zookie string `json:"zookie,omitempty"`
}

type touched struct {
	Entities      names `json:"entities,omitzero"`
	Relationships names `json:"relationships,omitzero"`
	Objects       names `json:"objects,omitzero"`
	Cascade       names `json:"cascade,omitzero"`
}

type names struct {
	Count int `json:"count"`
	// Names are the first ones, as many as fit in maxNameBytes.
	Names []string `json:"names"`
}

// maxNameBytes has room for the longest name that a valid write can have.
const maxNameBytes = 8 << 10

func list[T any](facts []T, name func(T) string) names {
	listed, room := names{Count: len(facts)}, maxNameBytes
	for _, fact := range facts {
		next := name(fact)
		room -= len(next)
		if room < 0 {
			break
		}
		listed.Names = append(listed.Names, next)
	}
	return listed
}

func refName(ref pdp.Ref) string { return ref.Type + ":" + ref.ID }

// requirementName starts with "no" for what must not exist.
func requirementName(r pdp.Requirement) (name string) {
	if r.Exists != nil && !*r.Exists {
		name = "no "
	}
	switch {
	case r.Entity != nil:
		name += refName(*r.Entity)
	case r.Relationships != nil:
		name += selectionName(*r.Relationships)
	}
	return name
}

// relationshipName is its line without the caveat's context, which is data.
func relationshipName(r pdp.Relationship) string {
	s, _ := tuple.Written(r).Stored() // A write that was refused is not logged.
	s.Context = ""
	return s.String()
}

// selectionName is a relationship's line, with a gap for each field that is left open.
func selectionName(s pdp.Selection) string {
	return strings.TrimSuffix(s.ResourceType+":"+s.ResourceID+"#"+s.Relation+"@"+s.SubjectType+":"+s.SubjectID+"#"+s.SubjectRelation, "#")
}
