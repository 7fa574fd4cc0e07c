package lint

import (
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

// kinds is a set of the kinds of Cedar's values.
type kinds uint16

const (
	text kinds = 1 << iota
	whole
	decimal
	boolean
	set
	record
	reference
	address
	instant
	duration

	// plain is what JSON gives without a schema or Cedar's escapes.
	plain      = text | whole | decimal | boolean | set | record
	extensions = decimal | address | instant | duration
	anything   = plain | reference | extensions
)

var kindNames = []string{"a string", "a whole number", "a decimal", "a boolean", "a set", "a record", "an entity", "an IP address", "a datetime", "a duration"}

func (k kinds) String() string {
	if k&plain == plain {
		return "plain JSON from the request"
	}
	var names []string
	for i, name := range kindNames {
		if k&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, " or ")
}

// shape is what a value may be, and what may lie inside it.
type shape struct{ kinds, inner kinds }

var unknown, sent = shape{anything, anything}, shape{plain, plain}

func (s shape) or(other shape) shape { return shape{s.kinds | other.kinds, s.inner | other.inner} }

// shapeOfStored errs towards more kinds, since it does not parse.
func shapeOfStored(v value.Stored) shape {
	if v.Type != nil && v.Type.Kind != value.String {
		return shapeOfValue(v.Cedar())
	}
	if !v.IsJSON {
		return shape{kinds: text}
	}
	switch v.Text[0] {
	case 't', 'f':
		return shape{kinds: boolean}
	case '[', '{':
		var escaped kinds
		if strings.Contains(v.Text, value.EntityEscape) {
			escaped |= reference
		}
		if strings.Contains(v.Text, "__extn") {
			escaped |= extensions
		}
		switch isSet := v.Text[0] == '['; {
		case isSet && strings.Trim(v.Text, "[] \t\r\n") == "":
			return shape{kinds: set}
		case isSet && !strings.Contains(v.Text, `"`):
			return shape{set, plain &^ text}
		case isSet:
			return shape{set, plain | escaped}
		case strings.HasPrefix(v.Text, `{"`+value.EntityEscape+`"`):
			return shape{reference, anything}
		}
		return shape{record | escaped, plain | escaped}
	}
	return shapeOfValue(v.Cedar())
}

func shapeOfValue(v types.Value) shape {
	switch v.(type) {
	case types.String:
		return shape{kinds: text}
	case types.Long:
		return shape{kinds: whole}
	case types.Decimal:
		return shape{kinds: decimal}
	case types.Boolean:
		return shape{kinds: boolean}
	case types.EntityUID:
		return shape{reference, anything}
	}
	return unknown
}

// shapesOf returns those of a type's stored attributes. It reads each type once.
func (l *linter) shapesOf(entityType types.EntityType) map[string]shape {
	shapes, known := l.Survey.shapes[entityType]
	if !known {
		shapes = map[string]shape{}
		l.Entities.EachAttribute(entityType, func(name string, v value.Stored) {
			if before, more := shapes[name], shapeOfStored(v); before.or(more) != before {
				shapes[name] = before.or(more)
			}
		})
		l.Survey.shapes[entityType] = shapes
	}
	return shapes
}

// shapesOfAll returns those of the attributes over all stored types.
func (l *linter) shapesOfAll() map[string]shape {
	if l.anyShapes == nil {
		l.anyShapes = map[string]shape{}
		for entityType := range l.Entities.Types() {
			for name, s := range l.shapesOf(entityType) {
				l.anyShapes[name] = l.anyShapes[name].or(s)
			}
		}
	}
	return l.anyShapes
}

var constructors = map[types.Path]kinds{"ip": address, "decimal": decimal, "datetime": instant, "duration": duration}

func (r *rule) shapeOf(n ast.IsNode) shape {
	switch n := n.(type) {
	case ast.NodeValue:
		return shapeOfValue(n.Value)
	case ast.NodeTypeVariable:
		if n.Name != contextVariable {
			return shape{reference, anything}
		} else if r.Schema == nil {
			return shape{record, plain}
		}
	case ast.NodeTypeSet:
		all := shape{kinds: set}
		for _, element := range n.Elements {
			all.inner |= r.shapeOf(element).kinds
		}
		return all
	case ast.NodeTypeExtensionCall:
		if made := constructors[n.Name]; made != 0 {
			return shape{kinds: made}
		}
	case ast.NodeTypeAdd, ast.NodeTypeSub, ast.NodeTypeMult, ast.NodeTypeNegate:
		return shape{kinds: whole}
	case ast.NodeTypeAccess:
		return r.shapeOfAttribute(n.Arg, string(n.Value))
	}
	return unknown
}

func (r *rule) shapeOfAttribute(holder ast.IsNode, name string) shape {
	outer, entityType := r.shapeOf(holder), r.likelyType(holder)
	switch {
	case r.Schema != nil:
		return unknown
	case outer.kinds&reference == 0:
		return shape{outer.inner, outer.inner}.or(sent)
	case outer.kinds != reference:
		return unknown
	case r.shapesOf(entityType)[name].kinds != 0:
		// Written entities are taken to be like those in the files.
		return r.shapesOf(entityType)[name]
	case r.mayBeWritten(entityType) && (entityType != "" || r.shapesOfAll()[name].kinds == 0):
		return unknown
	case entityType == "":
		return sent.or(r.shapesOfAll()[name])
	case name == entity.IDAttribute:
		return shape{kinds: text | whole}
	}
	return sent
}
