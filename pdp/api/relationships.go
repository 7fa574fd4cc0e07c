package api

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/internal/rebac/graph"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
	"github.com/zentodo/zentodo/pdp"
	"github.com/zentodo/zentodo/pdp/rebac"
)

func registerRelationships(read, write gin.IRoutes, h relationshipHandlers) {
	read.POST("/v1/data/rebac/check", h.serve(h.ask(checkPermission, h.recordCheck)))
	read.POST("/v1/data/rebac/resources", h.serve(h.ask(lookUpResources, h.recordLookUp(authzen.Resources))))
	read.POST("/v1/data/rebac/subjects", h.serve(h.ask(lookUpSubjects, h.recordLookUp(authzen.Subjects))))
	write.POST("/v1/data/rebac/update", h.serve(h.update))
	write.POST("/v1/data/rebac/delete", h.serve(h.delete))
}

type relationshipHandlers struct {
	graph    *rebac.Graph
	recorder Recorder
	log      *slog.Logger
}

type listener func(ctx context.Context, start time.Time, digest string, result relationshipResult, err error)

func (h relationshipHandlers) recordCheck(ctx context.Context, start time.Time, digest string, result relationshipResult, err error) {
	answer := graph.Answer{Allowed: *result.Allow, MissingContext: result.MissingContext}
	h.recorder.RecordCheck(ctx, start, digest, result.Policy.request(), answer.Decision(), err)
}

func (h relationshipHandlers) recordLookUp(target authzen.Target) listener {
	return func(ctx context.Context, start time.Time, digest string, result relationshipResult, err error) {
		asked := result.Policy.request()
		search := authzen.Search{Target: target, Subject: asked.Subject, Action: asked.Action, Resource: asked.Resource, Context: asked.Context}
		h.recorder.RecordSearch(ctx, start, digest, search.Question(), result.Policy.found(), err)
	}
}

type relationshipEndpoint func(ctx context.Context, body []byte) (relationshipResult, error)

// serve sets no status: this API's errors are in its envelope.
func (h relationshipHandlers) serve(answer relationshipEndpoint) gin.HandlerFunc {
	return func(c *gin.Context) {
		result, err := withBody(c.Request.Context(), c, answer)
		result.Status = "success"
		if err != nil {
			result = relationshipResult{Status: "error", Error: h.message(c, err)}
		}
		err = send(c, result.reply())
		// A server may have no room for a large reply. Any other error is of a client that has gone.
		if refusal, ok := errors.AsType[*authzen.Error](err); ok {
			refused := relationshipResult{Status: "error", Error: refusal.Message}
			_, _ = c.Writer.Write(refused.reply())
		}
	}
}

func (h relationshipHandlers) message(c *gin.Context, err error) string {
	if refusal, ok := errors.AsType[*authzen.Error](err); ok {
		return refusal.Message
	}
	const message = "the request could not be completed"
	if c.Request.Context().Err() == nil {
		h.log.Error(message, "route", c.FullPath(), "error", err)
	}
	return message
}

// relationshipQuestion answers the query in p, and adds what it finds there.
type relationshipQuestion func(ctx context.Context, view *rebac.View, p *relationshipPolicy) (rebac.Answer, error)

func (h relationshipHandlers) ask(question relationshipQuestion, listen listener) relationshipEndpoint {
	return func(ctx context.Context, body []byte) (result relationshipResult, err error) {
		query, zookie, err := parseRelationshipQuery(body)
		if err != nil {
			return result, err
		}
		result = relationshipResult{Allow: new(bool), Policy: &query}
		start := time.Now()
		report := func(digest string, err error) error {
			listen(ctx, start, digest, result, err)
			return err
		}
		hadState := false
		err = h.graph.Read(ctx, zookie, func(view *rebac.View) error {
			answer, err := question(ctx, view, result.Policy)
			hadState = true
			if err == nil {
				result.Zookie = view.Zookie()
			}
			*result.Allow, result.MissingContext = answer.Allowed, answer.MissingContext
			engine.Answered(ctx, view.Digest(), result.Zookie)
			return report(view.Digest(), err)
		})
		if !hadState {
			err = report("", err)
		}
		return result, err
	}
}

func (p *relationshipPolicy) request() authzen.Request {
	q := p.Query
	if q.SubjectRelation != "" {
		q.SubjectID += "#" + q.SubjectRelation
	}
	return authzen.Request{
		Subject:  authzen.Subject{Type: q.SubjectType, ID: q.SubjectID},
		Action:   authzen.Action{Name: q.Permission},
		Resource: authzen.Resource{Type: q.ResourceType, ID: q.ResourceID},
		Context:  p.context,
	}
}

func checkPermission(ctx context.Context, view *rebac.View, p *relationshipPolicy) (rebac.Answer, error) {
	return view.CheckWith(ctx, p.Query, p.context)
}

func lookUpResources(ctx context.Context, view *rebac.View, p *relationshipPolicy) (_ rebac.Answer, err error) {
	p.ResourceID = ""
	p.ResourceIDs, err = view.ResourcesWith(ctx, p.Query, p.context)
	p.Metadata = &lookUpMetadata{Count: p.found()}
	return rebac.Answer{Allowed: len(p.ResourceIDs) > 0}, err
}

func lookUpSubjects(ctx context.Context, view *rebac.View, p *relationshipPolicy) (_ rebac.Answer, err error) {
	p.SubjectID = ""
	p.SubjectIDs, p.ExcludedSubjectIDs, err = view.SubjectsWith(ctx, p.Query, p.context)
	p.Metadata = &lookUpMetadata{Count: p.found()}
	return rebac.Answer{Allowed: len(p.SubjectIDs) > 0}, err
}

func (h relationshipHandlers) update(ctx context.Context, body []byte) (result relationshipResult, err error) {
	relationships, err := parseRelationshipUpdate(body)
	if err == nil {
		updates := make([]tuple.Written, len(relationships))
		for i, r := range relationships {
			updates[i] = tuple.Written(r)
		}
		result.Zookie, err = (*facts.Keeper)(h.graph).Put(ctx, updates)
		h.recorder.RecordWrite(ctx, pdp.Change{Put: pdp.Put{Relationships: relationships}}, result.Zookie, err)
	}
	return result, err
}

func (h relationshipHandlers) delete(ctx context.Context, body []byte) (result relationshipResult, err error) {
	filter, err := parseRelationshipFilter(body)
	if err == nil {
		result.Zookie, err = h.graph.Delete(ctx, filter)
		selection := pdp.Selection(tuple.FromFilter(tuple.Relationship(filter)))
		h.recorder.RecordWrite(ctx, pdp.Change{Delete: pdp.Delete{Relationships: []pdp.Selection{selection}}}, result.Zookie, err)
	}
	return result, err
}
