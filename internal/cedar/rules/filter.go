package rules

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/filter"
)

// Filter returns the condition on a row under which its evaluation is a yes. The
// asker must have begun with the [Defaults] of the search. Of base, Allows is the
// base engine's decision alone.
func (a *Asker) Filter(search authzen.Search, table *authzen.Table, base Engine) (authzen.Filter, error) {
	if b := a.base(); b != nil && !b.Related {
		return authzen.Filter{}, filter.Refusal(fmt.Errorf("%s at %s decides on the type %q, and its rules may be patterns", b.Name, b.At, search.Resource.Type))
	}
	rows := filter.Never
	if a.ask(authzen.Item{}); a.err == nil {
		rows = a.rows(search, table, base)
	}
	if _ = a.fail(a.ctx.Err()); a.err != nil {
		if _, err := a.orNothing(nil); err != nil {
			return authzen.Filter{}, err
		}
		rows = filter.Never
	}
	return filter.Print(rows, table)
}

func (a *Asker) rows(search authzen.Search, table *authzen.Table, base Engine) *filter.Node {
	rowType := a.resource.uid.Type
	p := reducer{question: &a.question, open: resourceVariable, openType: rowType}
	permitted, spared := p.reduce()
	if isUndecidable(a.err) { // That has failed the rule, as it does in a decision.
		a.err = nil
	}
	for _, c := range a.checks {
		if c.unanswered && !isUndecidable(c.err) {
			_ = a.fail(c.err)
		}
	}
	a.refuseRowsAsEntities(table)

	b := &filter.Binder{Facts: filterFacts{&a.question}, Table: table, Type: rowType, Declared: a.policy.Schema.Entities[rowType]}
	listed := filter.Never
	if a.base() != nil && a.err == nil && permitted != condition.Always && spared != condition.Never {
		listed = b.Listed(a.allowedBy(base, search))
	}
	bind := func() *filter.Node { return filter.And(filter.Or(listed, b.Bind(permitted)), b.Bind(spared)) }
	if a.subject.uid.Type == rowType {
		return b.WithOwnRow(a.subject.uid, a.readsOfOwnRow(), bind)
	}
	return bind()
}

func (a *Asker) allowedBy(base Engine, search authzen.Search) []string {
	search.Subject = a.Subject()
	item := authzen.Item{Resource: &search.Resource}
	return a.list(a.cursor(base.Candidates(search)), func(id string) bool {
		search.Resource.ID = id
		allowed, err := base.Allows(item)
		if !isUndecidable(err) {
			_ = a.fail(err)
		}
		return allowed && err == nil
	})
}

// readsOfOwnRow returns what [question.checkOneEntity] looks at.
func (q *question) readsOfOwnRow() (reads []filter.Read) {
	uid, base, seen := q.subject.uid, q.base(), map[string]bool{}
	for _, r := range q.topic().rules {
		if !r.reaches(uid.Type, base) || !r.resource.admits(uid) || !r.principal.admits(uid) {
			continue
		}
		for _, name := range slices.Concat(r.reads.principal, r.reads.indirect) {
			if !seen[name] {
				seen[name], reads = true, append(reads, filter.Read{Rule: r.place(), Attribute: name})
			}
		}
	}
	return reads
}

// noteRow is called for each entity that a rule looks at. In principal.manager.team,
// say, the manager may be one of the rows, and then has that row's properties.
func (q *question) noteRow(uid types.EntityUID) {
	if q.resource.uid.ID == "" && uid.Type == q.resource.uid.Type && uid != q.subject.uid && q.current != nil && q.current.reads.indirect != nil {
		q.meetRows = including(q.meetRows, q.current)
	}
}

var errRowAsEntity = errors.New("it reads an attribute of an entity that may itself be one of the rows")

func (q *question) refuseRowsAsEntities(table *authzen.Table) {
	isSent := func(name string) bool {
		return table == nil || name == entity.IDAttribute || table.Columns[name] != nil
	}
	for _, r := range q.meetRows {
		if slices.ContainsFunc(r.reads.indirect, isSent) {
			_ = q.fail(filter.Refusal(filter.Blame(r.place(), errRowAsEntity)))
		}
	}
}
