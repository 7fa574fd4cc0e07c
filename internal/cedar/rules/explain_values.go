package rules

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/cedar/expr"
)

const (
	maxShownValues = 8
	maxValueBytes  = 400
	maxMembers     = 20
)

type shownTypesKey struct{}

// ShowingOnly returns a context whose explanations show no tags, and the stored
// attributes of no entity but those of some types.
func ShowingOnly(ctx context.Context, entityTypes ...string) context.Context {
	return context.WithValue(ctx, shownTypesKey{}, entityTypes)
}

func (q *question) mayShow(entityType types.EntityType) bool {
	shown, limited := q.ctx.Value(shownTypesKey{}).([]string)
	return !limited || slices.Contains(shown, string(entityType))
}

func (q *question) mayShowTags() bool { return q.ctx.Value(shownTypesKey{}) == nil }

// shownValue is a variable, attribute or tag that a condition reads.
type shownValue struct {
	name               string
	absent, isVariable bool
	// plain is the value as JSON, and asCedar in the form that tells an entity
	// from a record.
	plain   any
	asCedar string
}

// path is where a chain like resource.owner.level leads. Where an attribute on
// the way is absent, it ends there, with no value.
type path struct {
	name  string
	value types.Value
	// hidden says that whoever asks may not see it.
	hidden bool
}

// valuesOf returns the first few that an expression reads, in the order written.
func (q *question) valuesOf(n expression) (all []shownValue) {
	note := func(p path, isVariable bool) {
		if p.hidden || len(all) == maxShownValues || slices.ContainsFunc(all, func(r shownValue) bool { return r.name == p.name }) {
			return
		}
		r := shownValue{name: p.name, absent: p.value == nil, isVariable: isVariable}
		if !r.absent {
			r.plain, r.asCedar = show(p.value, new(maxValueBytes))
		}
		all = append(all, r)
	}
	var visit func(expression) expression
	visit = func(n expression) expression {
		_, isLiteral := n.(ast.NodeValue)
		_, isVariable := n.(ast.NodeTypeVariable)
		if isLiteral || len(all) == maxShownValues {
			return n
		} else if r := q.policy.relationAt(n); r != nil {
			object, _ := q.evaluate(r.object)
			isRelation, err := q.isRelation(object, r.name)
			if err == nil && !isRelation {
				return visit(r.ordinary)
			}
			visit(r.subject)
			return visit(r.object)
		} else if call, ok := asRelationGuard(n); ok && q.isTrue(call) {
			return n // A relation is not absent.
		} else if has, ok := n.(ast.NodeTypeHas); ok {
			// A "has" reads no value, so it shows only what is absent.
			if p, ok := q.follow(ast.NodeTypeAccess(has)); ok && p.value == nil {
				note(p, false)
			}
		} else if p, ok := q.follow(n); ok {
			note(p, isVariable)
		} else {
			expr.MapOperands(n, visit)
		}
		return n
	}
	visit(n)
	return all
}

func (q *question) isTrue(n expression) bool {
	v, _ := q.evaluate(n)
	return types.True.Equal(v)
}

var identifier = regexp.MustCompile(`^[A-Za-z_]\w*$`)

// follow reports false where n is no path, or reads on what can have no attributes.
func (q *question) follow(n expression) (p path, ok bool) {
	var holder expression
	var step string
	switch n := n.(type) {
	case ast.NodeTypeVariable:
		p.name = string(n.Name)
	case ast.NodeValue:
		uid, isEntity := n.Value.(types.EntityUID)
		if !isEntity {
			return p, false
		}
		p.name = uid.String()
		if uid.Type == "" {
			variable, attribute, _ := strings.Cut(string(uid.ID), ".")
			return path{name: variable, value: uid, hidden: q.hidesSlot(variable, attribute)}, variable != relationVariable
		}
	case ast.NodeTypeAccess:
		holder, step = n.Arg, "."+string(n.Value)
		if !identifier.MatchString(string(n.Value)) {
			step = fmt.Sprintf("[%q]", string(n.Value))
		}
	case ast.NodeTypeGetTag:
		tag, isLiteral := n.Right.(ast.NodeValue)
		if !isLiteral {
			return p, false
		}
		holder, step = n.Left, fmt.Sprintf(".getTag(%s)", tag.Value.MarshalCedar())
	default:
		return p, false
	}
	if holder != nil {
		p, ok = q.follow(holder)
		if !ok || p.value == nil {
			return p, ok
		}
		switch held := p.value.(type) {
		case types.Record:
		case types.EntityUID:
			_, isTag := n.(ast.NodeTypeGetTag)
			p.hidden = p.hidden || held.Type != "" && !q.mayShow(held.Type) || isTag && !q.mayShowTags()
		default:
			return p, false
		}
	}
	value, err := q.evaluate(n)
	p.name, p.value = cut(p.name+step, maxValueBytes), value
	// A value that could not be had is not known to be absent.
	p.hidden = p.hidden || endsQuestion(err)
	return p, true
}

// hidesSlot is false for what the request itself has brought.
func (q *question) hidesSlot(variable, attribute string) bool {
	holder := map[string]*part{principalVariable: q.subject, resourceVariable: q.resource}[variable]
	if holder == nil || q.mayShow(holder.uid.Type) {
		return false
	}
	a, err := q.attribute(holder, attribute)
	return err != nil || !a.sent
}
