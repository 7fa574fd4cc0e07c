package rules

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/base/ids"
	"github.com/zentodo/zentodo/internal/base/noanswer"
	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/filter"
)

// Filter returns the condition on a row under which its evaluation is a yes. The
// asker must have the [Defaults] of the search. Of base, Allows is the
// base engine's decision alone.
func (a *Asker) Filter(search authzen.Search, table *authzen.Table, base Engine) (authzen.Filter, error) {
	if b := a.base(); b != nil && !b.Related {
		return authzen.Filter{}, filter.Refusal(fmt.Errorf("%s at %s decides on the type %q, and its rules may be patterns", b.Name, b.At, search.Resource.Type))
	}
	rows, err := a.rows(search, table, base)
	err = cmp.Or(err, a.ctx.Err())
	if errors.Is(err, errTwoSubjects) {
		rows = filter.Never
	} else if err != nil {
		return authzen.Filter{}, asBadRequest(err)
	}
	return filter.Print(rows, table)
}

func (a *Asker) rows(search authzen.Search, table *authzen.Table, base Engine) (*filter.Node, error) {
	if err := a.ask(authzen.Item{}); err != nil {
		return nil, err
	}
	rowType := a.resource.uid.Type
	p := reducer{question: &a.question, open: resourceVariable, openType: rowType, forFilter: true}
	permitted, unforbidden, err := p.reduce(failsFilter)
	if err != nil {
		return nil, err
	}
	if err := a.refuseRowsAsEntities(table); err != nil {
		return nil, err
	}

	facts := &filterFacts{question: &a.question}
	b := &filter.Binder{Facts: facts, Table: table, Type: rowType, Declared: a.policy.Schema.Entities[rowType]}
	listed := filter.Never
	if a.base() != nil && permitted != condition.Always && unforbidden != condition.Never {
		allowed, err := a.allowedBy(base, search)
		if err != nil {
			return nil, err
		}
		listed = b.Listed(allowed)
	}
	bind := func() *filter.Node { return filter.And(filter.Or(listed, b.Bind(permitted)), b.Bind(unforbidden)) }
	var rows *filter.Node
	if a.subject.uid.Type == rowType {
		rows = b.WithOwnRow(a.subject.uid, a.readsOfOwnRow(), bind)
	} else {
		rows = bind()
	}
	if err := b.CheckEntities(append(p.perRule, unforbidden)); err != nil {
		return nil, cmp.Or(facts.err, filter.Refusal(err))
	}
	return rows, facts.err
}

// failsFilter reports an outage. A check that the relationships themselves leave
// undecidable only keeps its rows out, as it would deny each of them.
func failsFilter(err error) bool {
	return endsQuestion(err) || isUnanswered(err) && !errors.Is(err, noanswer.ErrUndecidable)
}

func (a *Asker) allowedBy(base Engine, search authzen.Search) ([]string, error) {
	search.Subject = a.Subject()
	candidates, err := base.Candidates(search)
	if err != nil {
		return nil, err
	}
	item := authzen.Item{Resource: &search.Resource}
	return a.list(candidates, func(id string) (bool, error) {
		search.Resource.ID = id
		allowed, err := base.Allows(item)
		if errors.Is(err, noanswer.ErrUndecidable) {
			return false, nil
		}
		return allowed, err
	})
}

// list returns the candidates that pass, up to one more than a filter may have.
func (q *question) list(candidates ids.Cursor, passes func(id string) (bool, error)) ([]string, error) {
	return ids.Page(candidates, "", filter.MaxIDs+1, func(id string) (bool, error) {
		passed, err := passes(id)
		return passed, cmp.Or(err, q.ctx.Err())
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
		q.mayReadRows = including(q.mayReadRows, q.current)
	}
}

var errRowAsEntity = errors.New("it reads an attribute of an entity that may itself be one of the rows")

func (q *question) refuseRowsAsEntities(table *authzen.Table) error {
	isSent := func(name string) bool {
		return table == nil || name == entity.IDAttribute || filter.Sends(table, name)
	}
	for _, r := range q.mayReadRows {
		if slices.ContainsFunc(r.reads.indirect, isSent) {
			return filter.Refusal(filter.Blame(r.place(), errRowAsEntity))
		}
	}
	return nil
}
