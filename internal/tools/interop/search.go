package interop

import "github.com/zentodo/zentodo/authzen"

// searchUser is a user of the Search scenario.
type searchUser struct{ id, role, department string }

var searchUsers = []searchUser{
	{"alice", "manager", "Sales"},
	{"bob", "employee", "Legal"},
	{"carol", "contractor", "Legal"},
	{"dan", "manager", "Finance"},
	{"erin", "employee", "Finance"},
	{"felix", "contractor", "Accounting"},
}

type record struct{ id, department, owner string }

var records = []record{
	{"101", "Legal", "alice"},
	{"102", "Legal", "bob"},
	{"103", "Legal", "carol"},
	{"104", "Accounting", "dan"},
	{"105", "Legal", "erin"},
	{"106", "Accounting", "felix"},
	{"107", "Sales", "alice"},
	{"108", "Legal", "bob"},
	{"109", "Accounting", "carol"},
	{"110", "Sales", "dan"},
	{"111", "Accounting", "erin"},
	{"112", "Legal", "felix"},
	{"113", "Sales", "alice"},
	{"114", "Accounting", "bob"},
	{"115", "Finance", "carol"},
	{"116", "Legal", "dan"},
	{"117", "Legal", "erin"},
	{"118", "Accounting", "felix"},
	{"119", "Legal", "alice"},
	{"120", "Accounting", "bob"},
}

var recordActions = []string{"view", "edit", "delete"}

func (u searchUser) may(action string, r record) bool {
	owns, manages, inDepartment := r.owner == u.id, u.role == "manager", r.department == u.department
	switch action {
	case "view":
		return owns || manages || inDepartment
	case "edit":
		return owns || manages && inDepartment
	}
	return owns
}

func (u searchUser) subject() object { return object{"type": "user", "id": u.id} }
func (r record) resource() object    { return object{"type": "record", "id": r.id} }

func subjectSearches() (cases []testCase) {
	for _, r := range records {
		for _, action := range recordActions {
			var want []string
			for _, u := range searchUsers {
				if u.may(action, r) {
					want = append(want, "user:"+u.id)
				}
			}
			request := object{"subject": object{"type": "user"}, "action": object{"name": action}, "resource": r.resource()}
			cases = append(cases, newCase(endpoint(authzen.Subjects), "who may "+action+" record "+r.id, request, formatResults(want)))
		}
	}
	return cases
}

func resourceSearches() (cases []testCase) {
	for _, u := range searchUsers {
		for _, action := range recordActions {
			var want []string
			for _, r := range records {
				if u.may(action, r) {
					want = append(want, "record:"+r.id)
				}
			}
			request := object{"subject": u.subject(), "action": object{"name": action}, "resource": object{"type": "record"}}
			cases = append(cases, newCase(endpoint(authzen.Resources), "which records "+u.id+" may "+action, request, formatResults(want)))
		}
	}
	return cases
}

func actionSearches() (cases []testCase) {
	for _, u := range searchUsers {
		for _, r := range records {
			var want []string
			for _, action := range recordActions {
				if u.may(action, r) {
					want = append(want, action)
				}
			}
			request := object{"subject": u.subject(), "resource": r.resource()}
			cases = append(cases, newCase(endpoint(authzen.Actions), "what "+u.id+" may do with record "+r.id, request, formatResults(want)))
		}
	}
	return cases
}
