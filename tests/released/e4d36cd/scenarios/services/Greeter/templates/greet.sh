echo {{ config.text }} "{{ config.band }}" {{ first.name }} >greeted
