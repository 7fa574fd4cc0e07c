package authzen

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

const filterPath = "/v1/filter"

var errNoFilters = &Error{Status: http.StatusNotImplemented, Message: "this PDP has no filters"}

// AskFilter asks any PDP for a filter, and refuses a reply that is not a whole
// one. Its error is [errors.ErrUnsupported] where the PDP has no filters.
func AskFilter(ctx context.Context, pdp PDP, request FilterRequest) (Filter, error) {
	filterer, ok := pdp.(Filterer)
	if !ok {
		return Filter{}, errNoFilters
	}
	filter, err := filterer.Filter(ctx, request)
	if err != nil {
		return Filter{}, err
	}
	if err := filter.check(request); err != nil {
		return Filter{}, fmt.Errorf("the PDP's reply is not a filter: %w", err)
	}
	return filter, nil
}

// Filter asks a zentodo server. Its error is [errors.ErrUnsupported] where the
// PDP has no filters, [ErrNoFilter] where the policy has no exact one, and an
// [*Error] of status 400 where the PDP refuses the request.
func (c *Client) Filter(ctx context.Context, request FilterRequest) (Filter, error) {
	if err := request.Search().Validate(); err != nil {
		return Filter{}, err
	}
	request.Resource = Resource{Type: request.Resource.Type}

	var filter Filter
	err := c.post(ctx, c.config.URL+filterPath, request, func(body []byte) error {
		if err := json.Unmarshal(body, &filter, exactIntegers); err != nil {
			return err
		}
		return filter.check(request)
	})
	failure, _ := errors.AsType[*statusError](err)
	switch status := statusOf(err); {
	case err == nil:
		return filter, nil
	case isUnsupported(err):
		err = errNoFilters
	case status == http.StatusBadRequest || status == http.StatusUnprocessableEntity:
		err = &Error{Status: status, Message: failure.message()}
	}
	return Filter{}, err
}

// message is the reply's "error" where it has one.
func (e *statusError) message() string {
	var reply struct {
		Error string `json:"error"`
	}
	if json.Unmarshal([]byte(e.reply), &reply) != nil || reply.Error == "" {
		return e.Error()
	}
	return fmt.Sprintf("%.2000s", reply.Error)
}

// exactIntegers rounds no number: what is not an int64 stays as it was written.
var exactIntegers = json.WithUnmarshalers(json.UnmarshalFromFunc(func(d *jsontext.Decoder, into *any) error {
	if d.PeekKind() != '0' {
		return errors.ErrUnsupported
	}
	raw, err := d.ReadValue()
	if integer, notInteger := strconv.ParseInt(string(raw), 10, 64); notInteger == nil {
		*into = integer
	} else {
		*into = Number(raw)
	}
	return err
}))

func (f Filter) check(request FilterRequest) error {
	switch {
	case f.Decision != "always" && f.Decision != "never" && f.Decision != "conditional":
		return fmt.Errorf(`its "decision" is %.40q`, f.Decision)
	case request.Table == nil && f.Decision == "conditional" && len(f.Condition) == 0:
		return errors.New(`it has no "condition"`)
	case request.Table == nil:
		return nil
	case f.SQL == nil || strings.TrimSpace(f.SQL.Where) == "":
		return errors.New(`it has no "sql"`)
	}
	for i, arg := range f.SQL.Args {
		switch arg.(type) {
		case string, int64, bool:
		default:
			return fmt.Errorf("its argument %d is not a string, an integer or a boolean", i+1)
		}
	}
	return nil
}
