package api

import (
	"runtime"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/pdp/rebac"
)

// relationshipResult is the "result" of every reply. A nil or an empty string is left out.
type relationshipResult struct {
	Allow                 *bool
	MissingContext        []string
	Policy                *relationshipPolicy
	Error, Status, Zookie string
}

// relationshipPolicy repeats the question, with what a look-up found.
type relationshipPolicy struct {
	rebac.Query
	ResourceIDs, SubjectIDs, ExcludedSubjectIDs []string
	isLookUp                                    bool

	context map[string]any
}

// listing gives long look-ups their turns to become text. No page bounds them, so
// a burst would otherwise have all its replies in memory before any could be refused.
var listing = make(chan struct{}, runtime.GOMAXPROCS(0))

const longList = 100

// appendReply spells it out, since marshalling is about a tenth of a check's cost.
func (r *relationshipResult) appendReply(reply []byte) []byte {
	if r.Policy != nil && r.Policy.found()+len(r.Policy.ExcludedSubjectIDs) > longList {
		listing <- struct{}{}
		defer func() { <-listing }()
	}
	o := object(append(reply, `{"result":{`...))
	if r.Allow != nil {
		o = strconv.AppendBool(o.key("allow"), *r.Allow)
	}
	o = o.list("missingContext", r.MissingContext)
	if p := r.Policy; p != nil {
		o = append(o.key("policy"), '{')
		o = o.text("resourceType", p.ResourceType).text("resourceId", p.ResourceID).text("permission", p.Permission)
		o = o.text("subjectType", p.SubjectType).text("subjectId", p.SubjectID).text("subjectRelation", p.SubjectRelation)
		o = o.list("resourceIds", p.ResourceIDs).list("subjectIds", p.SubjectIDs).list("excludedSubjectIds", p.ExcludedSubjectIDs)
		if p.isLookUp { // The count has that name for subjects too.
			o = append(o.key("metadata"), `{"resourceCount":`...)
			o = append(strconv.AppendInt(o, int64(p.found()), 10), '}')
		}
		o = append(o, '}')
	}
	return append(o.text("error", r.Error).text("status", r.Status).text("zookie", r.Zookie), "}}"...)
}

func (p *relationshipPolicy) found() int { return len(p.ResourceIDs) + len(p.SubjectIDs) }

// object is JSON that ends inside an object.
type object []byte

func (o object) key(name string) object {
	return append(append(append(o.next(), '"'), name...), `":`...)
}

func (o object) next() object {
	if last := o[len(o)-1]; last == '{' || last == '[' {
		return o
	}
	return append(o, ',')
}

func (o object) text(name, text string) object {
	if text == "" {
		return o
	}
	return o.key(name).quoted(text)
}

func (o object) list(name string, texts []string) object {
	if texts == nil {
		return o
	}
	size := 1 << 10 // for what follows the list
	for _, text := range texts {
		size += len(text) + len(`"",`)
	}
	// To grow step by step would allocate five times a long list's size.
	o = append(slices.Grow(o, size).key(name), '[')
	for _, text := range texts {
		o = o.next().quoted(text)
	}
	return append(o, ']')
}

func (o object) quoted(text string) object {
	// A message may quote a client's text, cut in the middle of a character. That is replaced.
	o, _ = jsontext.AppendQuote(o, text)
	return o
}
