package cases

import (
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/internal/base/jsonfile"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// The engine counts time in nanoseconds since 1970, which run out in 2262.
const firstYear, lastYear = 1970, 2261

// givenReader refuses whatever it does not know, since a case may pass without
// the part of its set-up that is dropped. Its errors are for broken JSON.
type givenReader struct{ *jsonfile.Reader }

func (r givenReader) given(into *engine.Given) error {
	const shape = `"given" is an object with "entities", "relationships" or "now"`
	return r.object(shape, func(key string, offset int) error {
		switch key {
		case "entities":
			return r.array(`"entities" is an array`, func() error { return r.entity(&into.Entities) })
		case "relationships":
			return r.relationships(&into.Relationships)
		case "now":
			return r.now(&into.Now)
		}
		return r.unknown(key, offset, shape)
	})
}

func (r givenReader) relationships(into *[]engine.Located[tuple.Stored]) error {
	const shape = `"relationships" is an array of lines such as "doc:1#viewer@user:ann"`
	return r.array(shape, func() error {
		return r.text(shape, func(line string, offset int) {
			stored, err := tuple.ParseStored(line)
			if err != nil {
				r.Mistake(offset, "the relationship %.100q: %v", line, err)
				return
			}
			*into = append(*into, engine.Located[tuple.Stored]{Offset: offset, Fact: stored})
		})
	})
}

func (r givenReader) now(into *time.Time) error {
	const shape = `"now" is a time with its zone, such as "2027-01-01T00:00:00Z"`
	return r.text(shape, func(text string, offset int) {
		now, err := time.Parse(time.RFC3339, text)
		switch {
		case err != nil:
			r.Mistake(offset, "%s, and not %.60q", shape, text)
		case now.Year() < firstYear || now.Year() > lastYear:
			r.Mistake(offset, `"now" must be in the years %d to %d`, firstYear, lastYear)
		default:
			*into = now
		}
	})
}

func (r givenReader) entity(into *[]engine.Located[engine.Entity]) error {
	const shape = `an entity has a "type" and an "id", and perhaps "properties", "parents" and "tags"`
	offset, mistakes := r.Offset(), r.Count
	var e engine.Entity
	err := r.named(shape, &e.Key, func(key string, offset int) error {
		switch key {
		case "properties":
			return r.values(key, &e.Attributes)
		case "tags":
			return r.values(key, &e.Tags)
		case "parents":
			return r.array(`"parents" is an array`, func() error { return r.parent(&e.Parents) })
		case "version": // A read gives it, and a write ignores it.
			return r.SkipValue()
		}
		return r.unknown(key, offset, shape)
	})
	if r.Count == mistakes {
		*into = append(*into, engine.Located[engine.Entity]{Offset: offset, Fact: e})
	}
	return err
}

func (r givenReader) parent(into *[]entity.Key) error {
	const shape = `a parent is an object with a "type" and an "id"`
	var parent entity.Key
	err := r.named(shape, &parent, func(key string, offset int) error { return r.unknown(key, offset, shape) })
	*into = append(*into, parent)
	return err
}

// named reads an object that must have a type and an id.
func (r givenReader) named(shape string, into *entity.Key, readOther func(key string, offset int) error) error {
	offset, mistakes := r.Offset(), r.Count
	err := r.object(shape, func(key string, offset int) error {
		switch key {
		case "type":
			return r.text(`"type" is a string, in quotes`, func(text string, _ int) { into.Type = text })
		case "id":
			return r.text(`"id" is a string, in quotes`, func(text string, _ int) { into.ID = text })
		}
		return readOther(key, offset)
	})
	if err == nil && r.Count == mistakes && (into.Type == "" || into.ID == "") {
		r.Mistake(offset, "%s", shape)
	}
	return err
}

func (r givenReader) values(name string, into *map[string]any) error {
	*into = map[string]any{}
	return r.object(`"`+name+`" is an object`, func(key string, _ int) (err error) {
		(*into)[key], err = r.Value()
		return err
	})
}

func (r givenReader) object(shape string, read func(key string, offset int) error) error {
	if r.PeekKind() != jsontext.KindBeginObject {
		return r.Refuse("%s", shape)
	}
	return r.Members(read)
}

func (r givenReader) array(shape string, read func() error) error {
	if r.PeekKind() != jsontext.KindBeginArray {
		return r.Refuse("%s", shape)
	}
	return r.Elements(read)
}

func (r givenReader) text(shape string, take func(text string, offset int)) error {
	if r.PeekKind() != jsontext.KindString {
		return r.Refuse("%s", shape)
	}
	offset := r.Offset()
	token, err := r.ReadToken()
	if err == nil {
		take(token.String(), offset)
	}
	return err
}

func (r givenReader) unknown(key string, offset int, shape string) error {
	r.Mistake(offset, "unknown key %.60q: %s", key, shape)
	return r.SkipValue()
}
