package shadow

import (
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/zentodo/zentodo/authzen"
)

// What Go spends beside the text, roughly. A body of "[{},{},…]" takes far
// more memory than its length.
const (
	itemBytes   = 256
	mapBytes    = 336
	memberBytes = 48
	valueBytes  = 32
)

// copier copies questions and adds up their memory. Once it is full it stops
// early, and its copies are of no use.
type copier struct{ bytes, room int64 }

func (c *copier) isFull() bool { return c.bytes > c.room }

func (c *copier) add(overhead int, texts ...string) {
	for _, text := range texts {
		overhead += len(text)
	}
	c.bytes += int64(overhead)
}

func (c *copier) item(item authzen.Item) authzen.Item {
	c.add(itemBytes)
	if c.isFull() {
		return authzen.Item{}
	}
	if item.Subject != nil {
		s := *item.Subject
		c.add(0, s.Type, s.ID, s.Identity)
		s.Properties, item.Subject = c.object(s.Properties), &s
	}
	if item.Action != nil {
		a := *item.Action
		c.add(0, a.Name)
		a.Properties, item.Action = c.object(a.Properties), &a
	}
	if item.Resource != nil {
		r := *item.Resource
		c.add(0, r.Type, r.ID)
		r.Properties, item.Resource = c.object(r.Properties), &r
	}
	item.Context = c.object(item.Context)
	return item
}

// object keeps nil apart from empty, since only an empty context replaces the default.
func (c *copier) object(object map[string]any) map[string]any {
	if object == nil {
		return nil
	}
	c.add(mapBytes + memberBytes*len(object))
	if c.isFull() {
		return nil
	}
	copied := make(map[string]any, len(object))
	for name, value := range object {
		c.add(valueBytes, name)
		copied[name] = c.value(value)
	}
	return copied
}

func (c *copier) value(value any) any {
	switch value := value.(type) {
	case nil, bool, int, int64, float64:
	case string:
		c.add(0, value)
	case authzen.Number:
		c.add(0, string(value))
	case map[string]any:
		return c.object(value)
	case []any:
		c.add(valueBytes * len(value))
		if c.isFull() {
			return nil
		}
		copied := make([]any, len(value))
		for i := range value {
			copied[i] = c.value(value[i])
		}
		return copied
	default: // Any other Go value stands for its JSON.
		text, err := json.Marshal(value)
		c.add(len(text))
		if err == nil {
			return jsontext.Value(text)
		}
	}
	return value
}
