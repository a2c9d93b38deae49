# A public project of 260 issues, some private, for test_real_redmine.py. It prints the administrator's key.
User.current = admin = User.find_by(login: 'admin')
Redmine::DefaultData::Loader.load('en') if Redmine::DefaultData::Loader.no_data?
admin.update_columns(must_change_passwd: false)
Setting.rest_api_enabled = '1'
Setting.notified_events = []
project = Project.create!(name: 'Demo', identifier: 'demo', is_public: true, trackers: Tracker.all,
                          enabled_module_names: ['issue_tracking'])
versions = [Version.create!(project: project, name: '1.0', effective_date: Date.new(2025, 4, 2)),
            Version.create!(project: project, name: '2.0', effective_date: Date.new(2025, 5, 1))]
affected = IssueCustomField.create!(name: 'Affected version', field_format: 'version', is_for_all: true,
                                    trackers: Tracker.all)
statuses = %w[New Closed Closed Rejected Resolved].map { |name| IssueStatus.find_by!(name: name) }
trackers = %w[Bug Bug Bug Bug Bug Feature].map { |name| Tracker.find_by!(name: name) }
priorities = IssuePriority.all.to_a

Issue.transaction do
  issues = (0...260).map do |n|
    Issue.create!(project: project, tracker: trackers[n % 6], author: admin, subject: "Issue #{n}",
                  priority: priorities[n % 4], is_private: n % 7 == 6,
                  custom_field_values: { affected.id => versions[n / 130].id.to_s })
  end
  issues.each_with_index do |issue, n|
    IssueRelation.create!(issue_from: issue, issue_to: issues[1], relation_type: 'duplicates') if n % 9 == 8
  end
  issues.each_with_index do |issue, n|
    created = Time.utc(2025, 3, 3, 1) + (n * n / 40.0).hours
    # Every tenth was closed and reopened, and so keeps its date of closing.
    closed = statuses[n % 5].is_closed || n % 10 == 0 ? created + 2.days : nil
    Issue.where(id: issue.id).update_all(status_id: statuses[n % 5].id, created_on: created,
                                         updated_on: closed || created, closed_on: closed)
  end
end
versions[0].update_columns(status: 'closed')
puts admin.api_key
