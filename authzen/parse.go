package authzen

import (
	"math"
	"strconv"
)

// ParseRequest reads and validates the body of an evaluation. Like the other
// parsers it ignores unknown fields, takes the first draft's resource.ownerID
// and resource.userID as properties, and fails with an [*Error].
func ParseRequest(body []byte) (Request, error) {
	var request Request
	err := readDocument(body, func(r *reader, name []byte) {
		switch string(name) {
		case "subject":
			request.Subject = r.subject()
		case "action":
			request.Action = r.action()
		case "resource":
			request.Resource = r.resource()
		case "context":
			request.Context = r.object()
		default:
			r.skip()
		}
	})
	if err != nil {
		return Request{}, err
	}
	return request, request.Validate()
}

// ParseBatch reads and validates the body of a batch. Where its evaluations
// are an object instead of an array, keys has the name of each item. A batch
// without items stands for the single evaluation of its defaults.
func ParseBatch(body []byte) (batch Batch, keys []string, err error) {
	err = readDocument(body, func(r *reader, name []byte) {
		switch string(name) {
		case "evaluations":
			batch.Items, keys = r.items()
		case "options":
			batch.Semantic = r.semantic()
		default:
			r.itemMember(&batch.Defaults, name)
		}
	})
	if err != nil {
		return Batch{}, nil, err
	}
	return batch, keys, batch.Validate()
}

// ParseSearch reads and validates the body of a search for target.
func ParseSearch(target Target, body []byte) (Search, error) {
	search := Search{Target: target}
	err := readDocument(body, func(r *reader, name []byte) {
		switch key := string(name); {
		case key == "subject" && target == Subjects:
			search.Subject.Type = r.typeOnly()
		case key == "subject":
			search.Subject = r.subject()
		case key == "resource" && target == Resources:
			search.Resource.Type = r.typeOnly()
		case key == "resource":
			search.Resource = r.resource()
		case key == "action" && target != Actions:
			search.Action = r.action()
		case key == "context":
			search.Context = r.object()
		case key == "page":
			search.Page = r.page()
		default:
			r.skip()
		}
	})
	if err != nil {
		return Search{}, err
	}
	return search, search.Validate()
}

// CheckObject holds any other body to the same rules: one JSON object, in valid
// UTF-8, with no key twice, nested at most [MaxDepth] deep.
func CheckObject(body []byte) error {
	return readDocument(body, func(r *reader, _ []byte) { r.skip() })
}

func (r *reader) subject() (subject Subject) {
	if !r.present() {
		return subject
	}
	for name := range r.members {
		switch string(name) {
		case "type":
			subject.Type = r.text()
		case "id":
			subject.ID = r.text()
		case "properties":
			subject.Properties = r.object()
		case "identity": // Unknown to 1.0, so of any other type it is ignored.
			subject.Identity, _ = r.value().(string)
		default:
			r.skip()
		}
	}
	return subject
}

func (r *reader) action() (action Action) {
	if !r.present() {
		return action
	}
	for name := range r.members {
		switch string(name) {
		case "name":
			action.Name = r.text()
		case "properties":
			action.Properties = r.object()
		default:
			r.skip()
		}
	}
	return action
}

func (r *reader) resource() (resource Resource) {
	if !r.present() {
		return resource
	}
	var ownerID, userID any
	for name := range r.members {
		switch string(name) {
		case "type":
			resource.Type = r.text()
		case "id":
			resource.ID = r.text()
		case "properties":
			resource.Properties = r.object()
		case "ownerID":
			ownerID = r.value()
		case "userID":
			userID = r.value()
		default:
			r.skip()
		}
	}
	resource.adopt("ownerID", ownerID)
	resource.adopt("userID", userID)
	return resource
}

// adopt makes a first-draft field a property, unless there is one already.
func (resource *Resource) adopt(name string, value any) {
	if value == nil || resource.Properties[name] != nil {
		return
	}
	if resource.Properties == nil {
		resource.Properties = map[string]any{}
	}
	resource.Properties[name] = value
}

func (r *reader) typeOnly() (entityType string) {
	r.onlyMember("type", func() { entityType = r.text() })
	return entityType
}

func (r *reader) semantic() (semantic Semantic) {
	r.onlyMember("evaluations_semantic", func() { semantic = Semantic(r.text()) })
	return semantic
}

// onlyMember reads one member of an optional object, and skips the others.
func (r *reader) onlyMember(wanted string, read func()) {
	if !r.present() {
		return
	}
	for name := range r.members {
		if string(name) == wanted {
			read()
		} else {
			r.skip()
		}
	}
}

func (r *reader) items() (items []Item, keys []string) {
	add := func() {
		if len(items) == MaxBatchItems {
			r.fail(errBatchTooLarge())
		}
		items = append(items, Item{})
		for name := range r.members {
			r.itemMember(&items[len(items)-1], name)
		}
	}
	switch {
	case !r.present():
	case r.peek() == '[':
		for r.enter(); r.more(); {
			add()
		}
	case r.peek() == '{':
		for name := range r.members {
			keys = append(keys, string(name))
			add()
		}
	default:
		r.wrongType("an array")
	}
	return items, keys
}

func (r *reader) itemMember(item *Item, name []byte) {
	switch string(name) {
	case "subject":
		if r.present() {
			item.Subject = new(r.subject())
		}
	case "action":
		if r.present() {
			item.Action = new(r.action())
		}
	case "resource":
		if r.present() {
			item.Resource = new(r.resource())
		}
	case "context":
		item.Context = r.object()
	default:
		r.skip()
	}
}

func (r *reader) page() *PageRequest {
	if !r.present() {
		return nil
	}
	var page PageRequest
	for name := range r.members {
		switch string(name) {
		case "token":
			page.Token = r.text()
		case "limit":
			page.Limit = r.limit()
		default:
			r.skip()
		}
	}
	return &page
}

func (r *reader) limit() *int {
	if !r.present() {
		return nil
	}
	number, _ := r.value().(Number)
	limit, err := strconv.ParseFloat(string(number), 64)
	if err != nil || limit < 0 || limit != math.Trunc(limit) {
		r.fail(errBadLimit())
	}
	return new(int(min(limit, math.MaxInt32)))
}
